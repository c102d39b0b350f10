"""Suspending, resuming, soft-deleting and restoring a tenant."""

from datetime import datetime, timedelta

from django.utils import timezone
from django.utils.translation import gettext as _

from ..access import Actor, Rule
from ..changes import Change, Lock, change
from ..conf import setting
from ..core.validation import clean_text, name_key
from ..errors import Conflict, Invalid
from ..events.log import append, hide_actor
from ..isolation.scopes import TenantRef
from ..models import Tenant
from ..signals import tenant_deleted

MAX_REASON_LENGTH = 1000

Status = Tenant.Status


def suspend_tenant(*, actor: Actor, tenant: TenantRef, reason: str = "") -> Tenant:
    """Shut out the tenant's own members, tokens and delegates, and return the tenant.

    Needs `Tenant.Suspend`, which only an ancestor or a system administrator holds. The sub-tenants
    stay active. `reason` goes into the event. Suspending a suspended tenant changes nothing. Raises
    `Conflict` for the system tenant and for a deleted one.
    """
    with change(actor, "Tenant.Suspend", tenant, lock=Lock.CLOSING) as c:
        found = load_tenant(c)
        refuse_system(found, _("The system tenant cannot be suspended."))
        reason = _clean_reason(reason)
        if found.is_active:
            _set_status(c, found, Status.SUSPENDED, "TenantSuspendedEvent", reason)
        return found


def resume_tenant(*, actor: Actor, tenant: TenantRef) -> Tenant:
    """Make a suspended tenant active again, and return it.

    Needs `Tenant.Resume`, which only an ancestor or a system administrator holds. Resuming an
    active tenant changes nothing. Raises `Conflict` for a deleted tenant, which must be restored
    instead.
    """
    with change(actor, "Tenant.Resume", tenant, lock=Lock.CLOSING) as c:
        found = load_tenant(c)
        if not found.is_active:
            _set_status(c, found, Status.ACTIVE, "TenantResumedEvent")
        return found


def delete_tenant(*, actor: Actor, tenant: TenantRef, confirm: str, reason: str = "") -> Tenant:
    """Soft-delete the tenant, and return it. It can be restored until it is purged.

    Needs `Tenant.Delete`. `confirm` must be the tenant's name, or `Invalid` is raised. The tenant's
    trust and its places in bridges end for good. Raises `Conflict` for the system tenant, and for a
    tenant that has sub-tenants which are not deleted.
    """
    with change(actor, "Tenant.Delete", tenant, lock=Lock.CLOSING, even_if_deleted=True) as c:
        found = load_tenant(c)
        refuse_system(found, _("The system tenant cannot be deleted."))
        if name_key(confirm) != found.name_key:
            message = _("To delete %s, confirm with its name.") % found.name
            raise Invalid(message, code="confirmation-required", field="confirm")
        reason = _clean_reason(reason)
        if found.is_deleted:
            return found
        if found.children.exclude(status=Status.DELETED).exists():
            message = _("%s still has sub-tenants. Move or delete them first.") % found.name
            raise Conflict(message, code="tenant-has-children")
        found.status_before_deletion, found.deleted_at = found.status, timezone.now()
        _set_status(c, found, Status.DELETED, "TenantRemovedEvent", reason)
        tenant_deleted.send(Tenant, tenant=found, change=c)
        return found


def restore_tenant(*, actor: Actor, tenant: TenantRef) -> Tenant:
    """Bring back a deleted tenant with its data, members and former status, and return it.

    Needs `Tenant.Restore`, which only an ancestor or a system administrator holds. Its trust and
    its places in bridges do not come back. Restoring a tenant that is not deleted changes nothing.
    Raises `Conflict` if the parent is deleted.
    """
    with change(actor, "Tenant.Restore", tenant, lock=Lock.CLOSING, even_if_deleted=True) as c:
        found = load_tenant(c)
        if not found.is_deleted:
            return found
        if found.parent and found.parent.is_deleted:
            message = _("Its parent, %s, is deleted. Restore that first.") % found.parent.name
            raise Conflict(message, code="parent-deleted")
        status = found.status_before_deletion or Status.ACTIVE
        found.status_before_deletion, found.deleted_at = "", None
        _set_status(c, found, status, "TenantRestoredEvent")
        return found


def retention() -> timedelta:
    return timedelta(days=setting("RETENTION_DAYS"))


def purge_date(tenant: Tenant) -> datetime | None:
    return tenant.deleted_at + retention() if tenant.is_deleted and tenant.deleted_at else None


def load_tenant(c: Change) -> Tenant:
    """Load the change's tenant with every column. The access check read only a few of them."""
    c.tenant = Tenant.objects.get(pk=c.tenant.pk)
    return c.tenant


def refuse_system(tenant: Tenant, message: str) -> None:
    if tenant.is_system:
        raise Conflict(message, code="system-tenant")


def tenant_event_data(tenant: Tenant) -> dict[str, object]:
    return {"tenantUuid": tenant.pk, "name": tenant.name}


def _clean_reason(reason: str) -> str:
    return clean_text(reason, field="reason", max_length=MAX_REASON_LENGTH)


def _set_status(c: Change, tenant: Tenant, status: str, event: str, reason: str = "") -> None:
    data = {**tenant_event_data(tenant), "status": status, "before": {"status": tenant.status}}
    tenant.status = status
    tenant.save()
    explained = {**data, "reason": reason} if reason else data
    events = [c.event(tenant, event, explained)]
    # Nothing about a bridge flows to the root, whose log the system's ordinary members read.
    if tenant.parent_id and not tenant.is_bridge:
        private = tenant.self_managed and status == Status.DELETED
        told = c.event(tenant.parent_id, event, data if private else explained)
        # A barrier hides who the tenant's people are.
        insider = private and told.rule == Rule.MEMBER
        events.append(hide_actor(told, tenant.name) if insider else told)
    append(events)
