"""Creates the system tenant, the root of the tree, after every `migrate`."""

from typing import Any

from django.apps import apps
from django.db import router

from .. import SYSTEM_TENANT_NAME, SYSTEM_TENANT_UUID


def ensure_system_tenant(using: str, **kwargs: Any) -> None:
    """Done here, not in a migration, so that it is also there after `flush`."""
    try:
        tenant = kwargs.get("apps", apps).get_model("tenants", "Tenant")
    except LookupError:
        return
    if router.allow_migrate_model(using, tenant):
        fields = {
            "name": SYSTEM_TENANT_NAME,
            "name_key": "system",
            "type": "system",
            "parent": None,
        }
        tenant.objects.using(using).get_or_create(pk=SYSTEM_TENANT_UUID, defaults=fields)
