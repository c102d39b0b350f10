"""Exporting a tenant on someone's behalf."""

from collections.abc import Iterator

from ..access import Actor
from ..changes import Lock, change
from ..core.rate_limits import limit_rate
from ..export import export_archive
from ..isolation.scopes import TenantRef
from .lifecycle import tenant_event_data


def export_tenant(*, actor: Actor, tenant: TenantRef) -> Iterator[bytes]:
    """Return a ZIP of everything that the tenant owns, as an iterator of bytes.

    Needs `Tenant.Export`. The permission is checked and the event is recorded when you call it, but
    the ZIP is made only as you read the iterator. Sub-tenants and the values of secrets are left
    out. Raises `RateLimited` after too many exports, except for a system administrator.
    """
    with change(actor, "Tenant.Export", tenant, lock=Lock.NONE, even_if_deleted=True) as c:
        if not c.by_system:
            limit_rate("export", f"{c.tenant.pk}:{actor.uuid}")
        c.record("TenantExportedEvent", tenant_event_data(c.tenant))
    return export_archive(c.tenant.pk, by_system=c.by_system)
