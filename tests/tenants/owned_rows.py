"""Gives a tenant a row of every kind that a project may have, each marked with a word."""

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import connection

from tenants import services
from tenants.domains.models import Domain, Host
from tenants.files import folder_of
from tenants.isolation import tenant_scope, unscoped
from tests.factories import OPERATOR
from tests.testapp.models import (
    Attachment,
    Contract,
    Country,
    Customer,
    Label,
    Office,
    Order,
    OrderLine,
    RushOrder,
)


def stock(org, word):
    """Answers the names of its two files, of which no row names the second."""
    caller = {"actor": OPERATOR, "tenant": org.pk}
    services.set_secret(**caller, key=f"{word}-key", value="hunter2")
    workspace = services.create_workspace(**caller, name=word)
    country = Country.objects.create(name="Shared")
    with tenant_scope(org.pk):
        customer = Customer.objects.create(slug=word)
        order = RushOrder.objects.create(
            title=word, customer=customer, workspace=workspace, hours=3
        )
        Order.labels.through.objects.create(order=order, label=Label.objects.create(name=word))
        OrderLine.objects.create(order=order, text=word)
        Office.objects.create(country=country, city=word).serves.add(country)
        Contract.objects.create(number=word, customer=customer)
        domain = Domain.objects.create(name=f"{word}.test", kind="custom")
        Host.objects.create(name=domain.name, tenant_id=org.pk, domain=domain, is_custom=True)
        attachment = Attachment.objects.create(file=ContentFile(word, f"{word}.txt"))
    loose = default_storage.save(f"{folder_of(org.pk)}/loose.txt", ContentFile(word))
    return [attachment.file.name, loose]


def rows_of(org):
    """How many rows the tenant has in each guarded table, as the database's catalog lists them."""
    with unscoped(reason="counting what is left"), connection.cursor() as cursor:
        cursor.execute("SELECT tablename FROM pg_policies WHERE policyname = 'tenantry_select'")
        count = "SELECT '{0}', count(*) FROM {0} WHERE tenant_id = %(uuid)s"
        counts = [count.format(table) for (table,) in cursor.fetchall()]
        cursor.execute(" UNION ALL ".join(counts), {"uuid": org.pk})
        return {table: number for table, number in cursor.fetchall() if number}
