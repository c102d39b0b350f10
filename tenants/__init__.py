"""Tenants, their tree and event log, and the access interface that the other apps plug into."""

from uuid import UUID

SYSTEM_TENANT_UUID = UUID("00000000-0000-4000-8000-000000000001")
SYSTEM_TENANT_GROUP_ADMIN_UUID = UUID("00000000-0000-4000-8000-000000000002")
SYSTEM_TENANT_NAME = "SYSTEM"
