from collections.abc import Iterator

from ..access import Actor
from ..changes import Lock, change
from ..core.rate_limits import limit_rate
from ..export import archive_of
from ..isolation.scopes import TenantRef
from .lifecycle import about_tenant


def export_tenant(*, actor: Actor, tenant: TenantRef) -> Iterator[bytes]:
    """Authorise and record an export at once. The ZIP is made as the answer is read."""
    with change(actor, "Tenant.Export", tenant, lock=Lock.NONE, even_if_deleted=True) as c:
        if not c.by_system:
            limit_rate("export", f"{c.tenant.pk}:{actor.uuid}")
        c.record("TenantExportedEvent", about_tenant(c.tenant))
    return archive_of(c.tenant.pk, by_system=c.by_system)
