"""Tenants that each own one row of every kind, named so that a stray row shows whose it is."""

from types import SimpleNamespace

import pytest
from django.db import connection, transaction

from tenants.access import Actor
from tenants.isolation import tenant_scope
from tenants.services import create_tenant
from tests.testapp.models import Customer, Label, Order, OrderLine, RushOrder

ACME = ["acme", "acme rush"]
GLOBEX = ["globex", "globex rush"]
NEW_LABEL = "INSERT INTO testapp_label (tenant_id, name) VALUES (%s, 'raw')"
TITLES = "SELECT title FROM testapp_order ORDER BY title"


def found(name, **options):
    tenant = create_tenant(actor=Actor.operator(), name=f"{name} works", **options)
    with tenant_scope(tenant):
        customer = Customer.objects.create(slug=name)
        label = Label.objects.create(name=name)
        order = Order.objects.create(title=name, total=10, customer=customer)
        Order.labels.through.objects.create(order=order, label=label)
        return SimpleNamespace(
            tenant=tenant,
            uuid=tenant.pk,
            scope=tenant_scope(tenant),
            customer=customer,
            label=label,
            order=order,
            line=OrderLine.objects.create(order=order, text=name, label=label),
            rush=RushOrder.objects.create(title=f"{name} rush", total=5),
        )


def titles(orders=None):
    return sorted(order.title for order in (Order.objects.all() if orders is None else orders))


def sql(statement=TITLES, params=None):
    """The first column of a raw statement's rows, or how many rows it changed."""
    with connection.cursor() as cursor:
        cursor.execute(statement, params)
        return [row[0] for row in cursor.fetchall()] if cursor.description else cursor.rowcount


def refused(error, write, match=None):
    """Asserts that the write fails by the time it would commit, and returns the message."""
    with pytest.raises(error, match=match) as caught, transaction.atomic():  # noqa: PT012
        write()
        connection.check_constraints()
    return str(caught.value)
