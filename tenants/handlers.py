"""What the tenants app does when a signal is sent."""

from typing import Any

from django.conf import settings
from django.core.cache import caches
from django.db import transaction
from django.dispatch import receiver
from django.utils.module_loading import import_string

from .cache import TenantCache, tenant_cache
from .isolation import tenant_scope
from .models import Tenant
from .signals import tenant_deleted


@receiver(tenant_deleted)
def clear_tenant_caches(tenant: Tenant, **kwargs: Any) -> None:
    """Clear a deleted tenant's entries, since after a purge a new tenant may get its UUID."""

    def clear() -> None:
        tenant_cache.clear()
        for alias, options in settings.CACHES.items():
            if issubclass(import_string(str(options["BACKEND"])), TenantCache):
                caches[alias].clear()

    with tenant_scope(tenant):
        transaction.on_commit(clear, robust=True)
