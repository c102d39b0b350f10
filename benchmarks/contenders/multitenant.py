"""django-multitenant, which filters in the ORM for Citus."""

from typing import Any

from django.db import models
from django_multitenant.models import TenantModel
from django_multitenant.utils import set_current_tenant, unset_current_tenant

from ..tables import InvoiceFields, InvoiceMeta, first_page, load_invoices
from ..world import World, uuid_of


class Org(TenantModel):
    id = models.UUIDField(primary_key=True)

    class Meta:
        app_label = "orgs"

    class TenantMeta:
        tenant_field_name = "id"


class Invoice(TenantModel, InvoiceFields):
    tenant = models.ForeignKey(Org, models.CASCADE, db_index=False)

    Meta = InvoiceMeta

    class TenantMeta:
        tenant_field_name = "tenant_id"


def build(world: World) -> None:
    Org.objects.bulk_create([Org(id=uuid_of(number)) for number in range(world.size)])
    load_invoices(world)


def tenant(number: int) -> Org:
    return Org.objects.get(pk=uuid_of(number))


def read(tenant: Org, times: int) -> list[Any]:
    set_current_tenant(tenant)
    try:
        for _ in range(times):
            rows = first_page(Invoice.objects)
    finally:
        unset_current_tenant()
    return rows
