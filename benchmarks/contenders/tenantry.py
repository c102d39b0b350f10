"""Tenantry, with the standalone deployment's apps and middleware."""

from collections.abc import Iterable
from itertools import batched
from typing import Any
from uuid import UUID

from django.db import connection

from tenants import SYSTEM_TENANT_UUID
from tenants.isolation import TenantModel, tenant_scope, unscoped

from ..tables import InvoiceFields, InvoiceMeta, add_other_tables, first_page, load_invoices
from ..world import World, uuid_of


class Invoice(TenantModel, InvoiceFields):
    Meta = InvoiceMeta


add_other_tables(TenantModel)


def found(tenants: Iterable[tuple[UUID, UUID | None, str]]) -> None:
    """Provision each (uuid, parent, administrator) as an import would, parents first."""
    from tenants.access import Actor
    from tenants.changes import change
    from tenants.models import Tenant
    from tenants.services import Draft, found_tenants

    for batch in batched(tenants, 2000):
        with change(Actor.operator("benchmark"), "Tenant.Create", SYSTEM_TENANT_UUID) as c:
            drafts = [
                Draft(Tenant(uuid, f"Tenant {uuid}", parent_id=parent or SYSTEM_TENANT_UUID), email)
                for uuid, parent, email in batch
            ]
            found_tenants(c, drafts)
        with connection.cursor() as cursor:
            cursor.execute("DELETE FROM procrastinate_jobs")  # the welcome mails
            cursor.execute("ANALYZE tenants_tenant, tenants_closure, identities_group")


def address_of(number: int) -> str:
    return f"admin@tenant-{number}.test"


def build(world: World) -> None:
    parents = map(world.parent_of, range(world.size))
    found(
        (uuid_of(number), None if parent is None else uuid_of(parent), address_of(number))
        for number, parent in enumerate(parents)
    )
    with unscoped(reason="loading every tenant's rows"):
        load_invoices(world)


tenant = uuid_of


def read(tenant: UUID, times: int) -> list[Any]:
    with tenant_scope(tenant):
        for _ in range(times):
            rows = first_page(Invoice.objects)
    return rows
