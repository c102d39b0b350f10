"""An assertion that the database keeps a model's rows apart."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from uuid import uuid4

from django.db import DatabaseError, connections, router, transaction
from django.db.models import Model

from tenants.isolation import NoTenantScope, tenant_scope
from tenants.isolation.checks import check_model
from tenants.isolation.fields import is_tenant_owned
from tenants.isolation.scopes import no_scope
from tenants.models import Tenant

from .factories import TenantFactory


def assert_isolated(model: type[Model], make: Callable[[], object] | None = None) -> None:
    """Fail unless the database keeps each tenant's rows of this model apart.

    `make` is a function that saves one row in the active scope. If it is given, a second tenant
    also tries to read, change and delete that row. Whatever is saved is rolled back.
    """
    __tracebackhide__ = True
    faults = list(_faults(model, make))
    if faults:
        raise AssertionError("\n- ".join([f"{model._meta.label} is not isolated:", *faults]))


def _faults(model: type[Model], make: Callable[[], object] | None) -> Iterator[str]:
    if not is_tenant_owned(model):
        yield "It is not a TenantModel."
        return
    alias = router.db_for_write(model)
    yield from (f"{message.msg} ({message.id})" for message in check_model(model, alias))
    with no_scope(), transaction.atomic(alias):
        found = []
        with suppress(NoTenantScope):
            model._base_manager.using(alias).exists()
            found.append("It can be read with no scope.")
        if make:
            found += _cross_tenant_faults(model, make, alias)
        transaction.set_rollback(True, alias)
    yield from found


def _cross_tenant_faults(
    model: type[Model], make: Callable[[], object], alias: str
) -> Iterator[str]:
    """In SQL, so that a manager's own filter cannot stand in for the policy."""
    owner, stranger = (TenantFactory.create(name=f"Probe {uuid4().hex}") for _ in range(2))
    table = connections[alias].ops.quote_name(model._meta.db_table)

    def reaches(tenant: Tenant, statement: str) -> bool:
        with transaction.atomic(alias), tenant_scope(tenant), connections[alias].cursor() as cursor:
            cursor.execute(statement.format(table), [owner.pk])
            transaction.set_rollback(True, alias)
            return cursor.rowcount > 0

    with tenant_scope(owner):
        make()
    attempts = {
        "read": "SELECT FROM {} WHERE tenant_id = %s",
        "change": "UPDATE {} SET tenant_id = tenant_id WHERE tenant_id = %s",
        "delete": "DELETE FROM {} WHERE tenant_id = %s",
    }
    if not reaches(owner, attempts["read"]):
        yield "make() saved no row that its own tenant can read, so nothing was tried."
        return
    for verb, statement in attempts.items():
        if reaches(stranger, statement):
            yield f"One tenant can {verb} another's rows."
    with suppress(DatabaseError):
        if reaches(owner, f"UPDATE {{}} SET tenant_id = '{stranger.pk}' WHERE tenant_id = %s"):
            yield "One tenant can give its rows to another."
