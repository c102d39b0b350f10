"""Every write of the tenants app."""

from .founding import Draft, create_tenant, found_tenants, register_founder
from .records import delete_record, save_record

__all__ = [
    "Draft",
    "create_tenant",
    "delete_record",
    "found_tenants",
    "register_founder",
    "save_record",
]
