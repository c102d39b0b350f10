"""django-rls, with its TenantPolicy. That policy takes only integer keys."""

from typing import Any

from django.db import models
from django_rls.context import rls_context
from django_rls.models import RLSModel
from django_rls.policies import TenantPolicy

from ..tables import InvoiceFields, InvoiceMeta, first_page, load_invoices
from ..world import World


class Org(models.Model):
    id = models.IntegerField(primary_key=True)

    class Meta:
        app_label = "orgs"


class Invoice(RLSModel, InvoiceFields):
    tenant = models.ForeignKey(Org, models.CASCADE, db_index=False)

    class Meta(InvoiceMeta):
        rls_policies = [TenantPolicy("by_tenant", tenant_field="tenant")]


def build(world: World) -> None:
    Org.objects.bulk_create(Org(id=number + 1) for number in range(world.size))
    load_invoices(world, key="number + 1")
    Invoice.enable_rls()


def tenant(number: int) -> int:
    return number + 1


def read(tenant: int, times: int) -> list[Any]:
    with rls_context(tenant_id=tenant):
        for _ in range(times):
            rows = first_page(Invoice.objects)
    return rows
