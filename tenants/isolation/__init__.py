"""Row-level isolation: scopes, tenant-owned models and the backend that joins the two."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import NoTenantScope, WrongTenant
from .scopes import (
    Barriers,
    Scope,
    bind_response,
    current_scope,
    current_tenant,
    current_tenant_uuid,
    subtree_scope,
    tenant_scope,
    unscoped,
)

if TYPE_CHECKING:
    from .fields import TenantField, TenantForeignKey
    from .models import TenantModel, TenantQuerySet

__all__ = [
    "Barriers",
    "NoTenantScope",
    "Scope",
    "TenantField",
    "TenantForeignKey",
    "TenantModel",
    "TenantQuerySet",
    "WrongTenant",
    "bind_response",
    "current_scope",
    "current_tenant",
    "current_tenant_uuid",
    "subtree_scope",
    "tenant_scope",
    "unscoped",
]

# Django imports the backend, and so this package, before any model may be defined.
_LAZY = {
    "TenantField": ".fields",
    "TenantForeignKey": ".fields",
    "TenantModel": ".models",
    "TenantQuerySet": ".models",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name], __name__), name)
