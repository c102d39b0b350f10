"""The parts of a contender that do not depend on its package."""

from typing import Any

from django.db import connection, models

from .world import UUID_SQL, World

TABLES = 30
PAGE = 10


class InvoiceFields(models.Model):
    reference = models.CharField(max_length=20)
    cents = models.IntegerField()

    class Meta:
        abstract = True


class InvoiceMeta:
    app_label = "shop"
    indexes = [models.Index(fields=["tenant", "id"], name="invoice_by_tenant")]


def add_other_tables(*bases: type[models.Model]) -> None:
    """With Invoice, these make a project of thirty tables."""
    for number in range(1, TABLES):
        meta = type("Meta", (), {"app_label": "shop"})
        type(f"Table{number}", (InvoiceFields, *bases), {"Meta": meta, "__module__": __name__})


def load_invoices(world: World, key: str = UUID_SQL) -> None:
    with connection.cursor() as cursor:
        cursor.execute(
            "INSERT INTO shop_invoice (id, tenant_id, reference, cents) "
            f"SELECT id, {key}, reference, cents FROM ({world.rows_sql()}) made"
        )
        cursor.execute("SELECT setval('shop_invoice_id_seq', max(id)) FROM shop_invoice")


def first_page(invoices: Any) -> list[Any]:
    """The small query."""
    return list(invoices.order_by("id")[:PAGE])
