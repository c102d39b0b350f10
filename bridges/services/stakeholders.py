"""How a tenant joins and leaves a bridge. Each step is authorised on the caller's own side."""

from django.utils import timezone
from django.utils.translation import gettext as _

from tenants.access import Actor, standing
from tenants.changes import Change, Lock, change
from tenants.core.rate_limits import limit_rate
from tenants.errors import Conflict, Duplicate, Invalid, NotFound
from tenants.events.log import append
from tenants.isolation.scopes import TenantRef, uuid_of
from tenants.models import Tenant

from ..models import Stakeholder
from ..selectors import require_bridge
from ..signals import stakeholder_left
from ..tasks import announce_to_stakeholder

Status = Stakeholder.Status


def invite_stakeholder(*, actor: Actor, bridge: TenantRef, tenant: TenantRef) -> Stakeholder:
    """Invite a tenant to the bridge, and return its `Stakeholder` row.

    Needs `Stakeholder.Invite` in the bridge. The tenant's administrators are told by mail. Raises
    `Invalid` if there is no such active tenant, and `Duplicate` if it is already invited or has
    joined.
    """
    with change(actor, "Stakeholder.Invite", bridge) as c:
        require_bridge(c.tenant)
        invited = Tenant.objects.filter(pk=uuid_of(tenant), status=Tenant.Status.ACTIVE).first()
        field = "stakeholder_tenant_uuid"
        if invited is None:
            raise Invalid(_("There is no such active tenant."), code="unknown-tenant", field=field)
        if invited == c.tenant:
            raise Invalid(_("A bridge cannot be its own stakeholder."), field=field)
        earlier = Stakeholder.objects.filter(bridge=c.tenant, tenant=invited, is_current=True)
        if live := earlier.live().first():
            message = _("%s has already joined.") if live.joined_at else _("%s is already invited.")
            raise Duplicate(message % invited.name, code="already-a-stakeholder", field=field)
        if not c.by_system:
            limit_rate("invitation", actor.uuid)
            limit_rate("invitation-mail", f"{c.tenant.pk}:{invited.pk}")
        earlier.update(is_current=False)
        stakeholder = Stakeholder.objects.create(bridge=c.tenant, tenant=invited)
        _record_event(c, stakeholder, "BridgeStakeholderInvitedEvent")
        announce_to_stakeholder.defer_each([(invited.pk, {"stint_uuid": str(stakeholder.pk)})])
        return stakeholder


def accept_stakeholder(*, actor: Actor, bridge: TenantRef, tenant: TenantRef) -> Stakeholder:
    """Accept the tenant's invitation to the bridge, and return its `Stakeholder` row.

    Needs `Bridge.Join` in the tenant. Raises `NotFound` if the tenant was never invited. Raises
    `Conflict` if the invitation is no longer pending, or if either side is not active.
    """
    with change(actor, "Bridge.Join", tenant, lock_tenant=bridge) as c:
        stakeholder = _find(bridge, tenant)
        _require_status(stakeholder, Status.INVITED)
        require_active(stakeholder.bridge, c.tenant)
        join(c, stakeholder)
        return stakeholder


def leave_bridge(
    *, actor: Actor, bridge: TenantRef, tenant: TenantRef, only_if: str | None = None
) -> Stakeholder:
    """Take the tenant out of a bridge or decline its invitation, and return its `Stakeholder` row.

    Leaving needs `Bridge.Leave` in the tenant, and declining needs `Bridge.Join`. Nothing in the
    bridge can block either. When a tenant leaves, its people lose their places in the bridge.

    Pass `only_if="invited"` to decline but never leave, or `only_if="joined"` for the reverse.
    Raises `Conflict` if the tenant has another status, and `NotFound` if it was never invited.
    """
    with change(actor, _permission_to_leave(bridge, tenant), tenant, lock=Lock.CLOSING) as c:
        stakeholder = _find(bridge, tenant)
        _require_status(stakeholder, *([only_if] if only_if else [Status.INVITED, Status.JOINED]))
        # It may have been accepted while this waited for the lock.
        c.standing.require(_permission_to_leave(bridge, tenant))
        leave_or_decline(c, stakeholder)
        return stakeholder


def remove_stakeholder(*, actor: Actor, bridge: TenantRef, tenant: TenantRef) -> Stakeholder:
    """Remove a tenant from the bridge or withdraw its invitation, and return its row.

    Needs `Stakeholder.Remove` in the bridge. The tenant's people lose their places in the bridge.
    Raises `NotFound` if the tenant was never invited, and `Conflict` if it is already out.
    """
    with change(actor, "Stakeholder.Remove", bridge, lock=Lock.CLOSING) as c:
        stakeholder = _find(require_bridge(c.tenant), tenant)
        _require_status(stakeholder, Status.INVITED, Status.JOINED)
        _end(c, stakeholder, Status.REMOVED, "BridgeStakeholderRemovedEvent")
        return stakeholder


def end_stakeholder(*, actor: Actor, bridge: TenantRef, tenant: TenantRef) -> Stakeholder:
    """Call `leave_bridge` if the actor may do that for the tenant, or else `remove_stakeholder`."""
    own_side = standing(actor, tenant).may(_permission_to_leave(bridge, tenant))
    end = leave_bridge if own_side else remove_stakeholder
    return end(actor=actor, bridge=bridge, tenant=tenant)


def join(c: Change, stakeholder: Stakeholder) -> None:
    stakeholder.status, stakeholder.joined_at = Status.JOINED, timezone.now()
    stakeholder.save()
    _record_event(c, stakeholder, "BridgeStakeholderJoinedEvent")


def leave_or_decline(c: Change, stakeholder: Stakeholder) -> None:
    """End the stakeholder's place or invitation, from its own side. Needs the closing lock."""
    if stakeholder.status == Status.JOINED:
        _end(c, stakeholder, Status.LEFT, "BridgeStakeholderLeftEvent")
    else:
        _end(c, stakeholder, Status.DECLINED, "BridgeStakeholderDeclinedEvent")


def _record_event(c: Change, stakeholder: Stakeholder, event: str) -> None:
    data = {
        "bridgeTenantUuid": stakeholder.bridge_id,
        "bridgeName": stakeholder.bridge.name,
        "stakeholderTenantUuid": stakeholder.tenant_id,
        "stakeholderName": stakeholder.tenant.name,
    }
    append([c.event(log, event, data) for log in (stakeholder.bridge_id, stakeholder.tenant_id)])


def require_active(*tenants: Tenant) -> None:
    for tenant in tenants:
        if not tenant.is_active:
            raise Conflict(_("%s is not active.") % tenant.name, code="tenant-not-active")


def _end(c: Change, stakeholder: Stakeholder, status: str, event: str) -> None:
    had_joined = stakeholder.status == Status.JOINED
    stakeholder.status, stakeholder.ended_at = status, timezone.now()
    stakeholder.save()
    _record_event(c, stakeholder, event)
    if had_joined:
        stakeholder_left.send(Stakeholder, stakeholder=stakeholder, change=c)


def _permission_to_leave(bridge: TenantRef, tenant: TenantRef) -> str:
    lookup = {"bridge": uuid_of(bridge), "tenant": uuid_of(tenant), "status": Status.INVITED}
    return "Bridge.Join" if Stakeholder.objects.filter(**lookup).exists() else "Bridge.Leave"


def _find(bridge: TenantRef, tenant: TenantRef) -> Stakeholder:
    current = Stakeholder.objects.filter(is_current=True).select_related("bridge", "tenant")
    if stakeholder := current.filter(bridge=uuid_of(bridge), tenant=uuid_of(tenant)).first():
        return stakeholder
    raise NotFound(_("That tenant has not been invited to this bridge."))


def _require_status(stakeholder: Stakeholder, *allowed: str) -> None:
    if stakeholder.status not in allowed:
        names = {
            "name": stakeholder.tenant.name,
            "status": stakeholder.get_status_display().lower(),
        }
        raise Conflict(_("The status of %(name)s in this bridge is already %(status)s.") % names)
