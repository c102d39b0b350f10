"""django-boundary, with its ORM filter and its policy."""

from typing import Any

from boundary.context import TenantContext
from boundary.migrations_ops import CreateTenantPolicy, EnableRLS
from boundary.models import TenantModel
from django.db import connection, models
from django.db.migrations.loader import MigrationLoader

from ..tables import InvoiceFields, InvoiceMeta, first_page, load_invoices
from ..world import World, uuid_of


class Org(models.Model):
    id = models.UUIDField(primary_key=True)

    class Meta:
        app_label = "orgs"


class Invoice(TenantModel, InvoiceFields):
    Meta = InvoiceMeta


def build(world: World) -> None:
    Org.objects.bulk_create(Org(id=uuid_of(number)) for number in range(world.size))
    load_invoices(world)
    state = MigrationLoader(connection).project_state()
    with connection.schema_editor() as editor:
        for operation in (EnableRLS("Invoice"), CreateTenantPolicy("Invoice")):
            operation.database_forwards("shop", editor, state, state)


def tenant(number: int) -> Org:
    return Org.objects.get(pk=uuid_of(number))


def read(tenant: Org, times: int) -> list[Any]:
    with TenantContext.using(tenant):
        for _ in range(times):
            rows = first_page(Invoice.objects)
    return rows
