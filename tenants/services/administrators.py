"""Asks the app that keeps people whether a tenant has an administrator of its own."""

from collections.abc import Callable

from ..isolation import tenant_scope
from ..isolation.scopes import TenantRef

Check = Callable[[], bool]
_checks: list[Check] = []


def register_administrator_check(check: Check) -> Check:
    """Add a function that answers for the tenant in scope."""
    _checks.append(check)
    return check


def has_administrator(tenant: TenantRef) -> bool:
    with tenant_scope(tenant):
        return any(check() for check in _checks)
