"""Create, change and delete tenants, and their workspaces and secrets.

A service takes keyword arguments. `actor` says who is acting, and `tenant` is a `Tenant` or its
UUID. The service checks the actor's permission, saves, and records its event in one transaction. It
refuses by raising an exception from `tenants.errors`, such as `Forbidden`.
"""

from .creation import Draft, create_tenant, found_tenants
from .exports import export_tenant
from .lifecycle import delete_tenant, restore_tenant, resume_tenant, suspend_tenant
from .moves import move_tenant
from .profile import remove_attribute, set_attribute, update_tenant
from .purge import purge_tenants
from .records import delete_record, save_record
from .secrets import remove_secret, reveal_secret, set_secret
from .workspaces import create_workspace, delete_workspace, update_workspace

__all__ = [
    "Draft",
    "create_tenant",
    "create_workspace",
    "delete_record",
    "delete_tenant",
    "delete_workspace",
    "export_tenant",
    "found_tenants",
    "move_tenant",
    "purge_tenants",
    "remove_attribute",
    "remove_secret",
    "restore_tenant",
    "resume_tenant",
    "reveal_secret",
    "save_record",
    "set_attribute",
    "set_secret",
    "suspend_tenant",
    "update_tenant",
    "update_workspace",
]
