"""Every write of the provisioning app."""

from .links import link_tenant, unlink_tenant
from .members import accept_member_statement
from .providers import delete_provider, refresh_keys, register_provider, update_provider
from .tenants import accept_tenant_statement

__all__ = [
    "accept_member_statement",
    "accept_tenant_statement",
    "delete_provider",
    "link_tenant",
    "refresh_keys",
    "register_provider",
    "unlink_tenant",
    "update_provider",
]
