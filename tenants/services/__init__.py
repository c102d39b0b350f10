"""Every write of the tenants app."""

from .founding import Draft, create_tenant, found_tenants, register_founder
from .lifecycle import delete_tenant, restore_tenant, resume_tenant, suspend_tenant
from .moves import move_tenant
from .profile import remove_attribute, set_attribute, update_tenant
from .records import delete_record, save_record

__all__ = [
    "Draft",
    "create_tenant",
    "delete_record",
    "delete_tenant",
    "found_tenants",
    "move_tenant",
    "register_founder",
    "remove_attribute",
    "restore_tenant",
    "resume_tenant",
    "save_record",
    "set_attribute",
    "suspend_tenant",
    "update_tenant",
]
