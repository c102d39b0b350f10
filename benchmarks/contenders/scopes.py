"""django-scopes, which filters in the ORM."""

from typing import Any

from django.db import models
from django_scopes import ScopedManager, scope

from ..tables import InvoiceFields, InvoiceMeta, first_page, load_invoices
from ..world import World, uuid_of


class Org(models.Model):
    id = models.UUIDField(primary_key=True)

    class Meta:
        app_label = "orgs"


class Invoice(InvoiceFields):
    tenant = models.ForeignKey(Org, models.CASCADE, db_index=False)

    objects = ScopedManager(tenant="tenant")

    Meta = InvoiceMeta


def build(world: World) -> None:
    Org.objects.bulk_create(Org(id=uuid_of(number)) for number in range(world.size))
    load_invoices(world)


def tenant(number: int) -> Org:
    return Org.objects.get(pk=uuid_of(number))


def read(tenant: Org, times: int) -> list[Any]:
    with scope(tenant=tenant):
        for _ in range(times):
            rows = first_page(Invoice.objects)
    return rows
