"""django-tenants. It gets a schema only for the tenants that are entered, which flatters it."""

from collections.abc import Callable
from typing import Any
from uuid import uuid4

from django.db import connection, models
from django_tenants.models import DomainMixin, TenantMixin
from django_tenants.utils import tenant_context

from ..tables import InvoiceFields, add_other_tables, first_page
from ..world import World


class Org(TenantMixin):
    class Meta:
        app_label = "orgs"


class Domain(DomainMixin):
    class Meta:
        app_label = "orgs"


class Invoice(InvoiceFields):
    class Meta:
        app_label = "shop"


add_other_tables(models.Model)


def build(world: World) -> None:
    sample = world.sample()
    for number in sample:
        Org(schema_name=f"tenant{number}").save(verbosity=0)
    with connection.cursor() as cursor:
        cursor.execute(f"CREATE TEMP TABLE made AS {world.rows_sql()}")
        cursor.execute("DELETE FROM made WHERE number <> ALL (%s)", [sample])
        cursor.execute("VACUUM FULL made")
        for number in sample:
            cursor.execute(
                f"INSERT INTO tenant{number}.shop_invoice (id, reference, cents) "
                f"SELECT id, reference, cents FROM made WHERE number = {number}"
            )


def tenant(number: int) -> Org:
    return Org.objects.get(schema_name=f"tenant{number}")


def read(tenant: Org, times: int) -> list[Any]:
    with tenant_context(tenant):
        for _ in range(times):
            rows = first_page(Invoice.objects)
    return rows


def provision(world: World, number: int) -> Callable[[], None]:
    return lambda: Org(schema_name=f"new{uuid4().hex}").save(verbosity=0)
