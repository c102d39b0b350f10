"""Every write of the provisioning app."""

from .accounts import link_account, unlink_account
from .links import link_tenant, unlink_tenant
from .members import accept_member_statement
from .providers import delete_provider, refresh_keys, register_provider, update_provider
from .tenants import accept_tenant_statement

__all__ = [
    "accept_member_statement",
    "accept_tenant_statement",
    "delete_provider",
    "link_account",
    "link_tenant",
    "refresh_keys",
    "register_provider",
    "unlink_account",
    "unlink_tenant",
    "update_provider",
]
