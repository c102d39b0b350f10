"""Creating a bridge with its first administrator, and claiming a bridge that has none."""

from collections.abc import Sequence
from typing import Any
from uuid import UUID, uuid4

from django.utils.translation import gettext as _

from identities.models import Group, Identity
from identities.services import membership_steps
from tenants import SYSTEM_TENANT_UUID
from tenants.access import Actor, standing
from tenants.changes import Change, change
from tenants.core.validation import clean_email
from tenants.errors import Conflict, Invalid
from tenants.events.log import append
from tenants.isolation import tenant_scope
from tenants.isolation.scopes import TenantRef, uuid_of
from tenants.models import Tenant
from tenants.services import Draft, found_tenants

from ..models import IdentityInvitation, Stakeholder
from ..selectors import has_administrator
from . import invitations, stakeholders


def found_bridge(
    *,
    actor: Actor,
    name: str,
    home: TenantRef | None = None,
    uuid: UUID | None = None,
    attributes: dict[str, Any] | None = None,
    admin_email: str = "",
    parent: TenantRef | None = None,
    self_managed: bool | None = None,
    display_name: str = "",
) -> Tenant:
    """Create a bridge that the tenant `home` joins at once, and return the bridge.

    Needs `Bridge.Create` in the home. The bridge's first administrator is the member of the home
    whose address is `admin_email`, or else the actor. Only a system administrator may leave out
    `home`, and the bridge then has no stakeholder and no administrator.

    A bridge is always self-managed and directly under the root, so `parent` and `self_managed` may
    only say that. Raises `Invalid` if the administrator is not a member of the home, and
    `Duplicate` if the name or the UUID is taken.
    """
    if home is None and not standing(actor, SYSTEM_TENANT_UUID).is_system:
        raise Invalid(_("Name your home tenant: it joins the bridge at once."), field="home")
    with change(actor, "Bridge.Create", home or SYSTEM_TENANT_UUID) as c:
        if parent and uuid_of(parent) != SYSTEM_TENANT_UUID:
            raise Invalid(_("A bridge lies directly under the root."), field="parent")
        if self_managed is False:
            raise Invalid(_("A bridge is always self-managed."), field="self_managed")
        if admin_email and home is None:
            message = _("A bridge's administrator is a member of a stakeholder, so name one.")
            raise Invalid(message, field="home")
        bridge = _create_bridge(c, name, [c.tenant] if home else [], uuid, attributes, display_name)
        if admin_email:
            _make_administrator(
                c, bridge, invitations.member_of(c.tenant, email=admin_email, field="admin_email")
            )
        elif home:
            _make_administrator(c, bridge, _own_identity(c))
        return bridge


def create_bridge(
    *, actor: Actor, name: str, tenants: Sequence[TenantRef], admin_email: str
) -> Tenant:
    """Create a bridge that all of `tenants` have already joined, and return it.

    Only a system administrator may do this. `admin_email` is the address of the bridge's first
    administrator, who must be a member of one of the tenants. Raises `Invalid` if they are not or
    if a tenant is unknown, and `Conflict` if a tenant is not active.
    """
    with change(actor, "Bridge.Create", SYSTEM_TENANT_UUID) as c:
        if not c.by_system:
            reason = _("Only a system administrator joins other tenants to a bridge.")
            raise c.standing.deny("Bridge.Create", reason)
        uuids = list(dict.fromkeys(map(uuid_of, tenants)))
        found = Tenant.objects.in_bulk(uuids)
        if len(found) < len(uuids):
            raise Invalid(_("There is no such active tenant."), code="unknown-tenant")
        homes = [found[uuid] for uuid in uuids]
        address = clean_email(admin_email, field="admin_email")
        for home in homes:
            with tenant_scope(home):
                if Identity.objects.filter(account__email=address).exists():
                    break
        else:
            message = _("%s is not a member of any of the stakeholders.") % address
            raise Invalid(message, code="not-in-home-tenant", field="admin_email")
        bridge = _create_bridge(c, name, homes, None, None)
        _make_administrator(
            c, bridge, invitations.member_of(home, email=address, field="admin_email")
        )
        return bridge


def claim_bridge(*, actor: Actor, bridge: TenantRef, home: TenantRef) -> IdentityInvitation:
    """Make the actor the administrator of a bridge that has none, and return their invitation.

    Needs `Bridge.Claim` in `home`, and the actor must be a member there. Raises `Conflict` if the
    bridge has an administrator, or if the home is not a joined stakeholder.
    """
    with change(actor, "Bridge.Claim", home, lock_tenant=bridge) as c:
        if not Stakeholder.objects.filter(bridge=uuid_of(bridge), tenant=c.tenant).exists():
            # The same for a bridge that does not exist.
            raise c.standing.deny("Bridge.Claim", _("Your tenant is not in this bridge."))
        invitations.joined_home(bridge, home)
        claimed = Tenant.objects.get(pk=uuid_of(bridge))
        stakeholders.require_active(claimed, c.tenant)
        if has_administrator(claimed):
            raise Conflict(_("This bridge has an administrator."), code="bridge-has-administrator")
        invitation = _make_administrator(c, claimed, _own_identity(c))
        data = {
            "bridgeTenantUuid": claimed.pk,
            "bridgeName": claimed.name,
            "homeTenantUuid": c.tenant.pk,
            "homeName": c.tenant.name,
        }
        append([c.event(log, "BridgeClaimedEvent", data) for log in (claimed, c.tenant)])
        return invitation


def _create_bridge(
    c: Change,
    name: str,
    homes: list[Tenant],
    uuid: UUID | None,
    attributes: dict[str, Any] | None,
    display_name: str = "",
) -> Tenant:
    stakeholders.require_active(*homes)
    bridge = Tenant(
        uuid=uuid or uuid4(),
        name=name,
        display_name=display_name,
        type=Tenant.Type.BRIDGE,
        self_managed=True,
        attributes=attributes or {},
        provisioned_via=c.actor.via,
    )
    found_tenants(c, [Draft(bridge)])
    for home in homes:
        stakeholders.join(c, Stakeholder(bridge=bridge, tenant=home))
    return bridge


def _own_identity(c: Change) -> Identity:
    if c.actor.account_uuid and Identity.objects.filter(account=c.actor.account_uuid).exists():
        return invitations.member_of(c.tenant, account_uuid=c.actor.account_uuid)
    message = _("A bridge's administrator must be a member of %s, and you are not.") % c.tenant.name
    raise Invalid(message, code="not-in-home-tenant", field="home")


def _make_administrator(c: Change, bridge: Tenant, member: Identity) -> IdentityInvitation:
    """Put a stakeholder's member in the bridge as an administrator, and return their invitation."""
    own = IdentityInvitation.objects.live().filter(bridge=bridge, account=member.account)
    invitation = own.first() or invitations.open_invitation(c, bridge, member)
    if invitation.identity_uuid is None:
        invitation.home = member.tenant
        invitations.join(c, invitation)
    assert invitation.identity_uuid
    with tenant_scope(bridge):
        identity = membership_steps.find_identity(invitation.identity_uuid)
        administrators = Group.objects.get(key=Group.Key.ADMINISTRATORS)
        membership_steps.set_groups(c, identity, [*identity.groups, administrators])
    return invitation
