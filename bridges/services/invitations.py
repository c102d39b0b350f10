"""Inviting a person to a bridge, their answer, and revoking their place."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from uuid import UUID, uuid4

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from identities.models import Identity
from identities.services import membership_steps
from identities.services.grant_checks import require_administrator
from identities.services.invitations import new_expiry, not_invited
from tenants.access import Actor
from tenants.changes import Change, Lock, change
from tenants.core.rate_limits import limit_rate
from tenants.core.validation import clean_email
from tenants.errors import Conflict, Duplicate, Invalid, NotFound
from tenants.events.log import append
from tenants.isolation import tenant_scope
from tenants.isolation.scopes import TenantRef, uuid_of
from tenants.models import Event, Tenant

from ..models import IdentityInvitation, Stakeholder
from ..selectors import invitations_of, require_bridge
from ..signals import identity_joined
from ..tasks import announce_to_person
from .stakeholders import require_active

Status = IdentityInvitation.Status


def invite_identity(
    *,
    actor: Actor,
    bridge: TenantRef,
    home: TenantRef,
    account_uuid: UUID | None = None,
    email: str | None = None,
    uuid: UUID | None = None,
) -> IdentityInvitation:
    """Invite a member of the stakeholder `home` to the bridge, and return the invitation.

    Needs `IdentityInvitation.Create` in the bridge. Name the person by `account_uuid`, by `email`
    or by both. They are told by mail.

    Raises `Conflict` if the home has not joined the bridge, and `Invalid` if it has no such member.
    Raises `Duplicate` if the person is already invited or has joined.
    """
    with change(actor, "IdentityInvitation.Create", bridge) as c:
        require_bridge(c.tenant)
        if not (account_uuid or email):
            raise Invalid(_("Name the person by account or by address."), field="email")
        member = member_of(joined_home(c.tenant, home), account_uuid=account_uuid, email=email)
        invitation = open_invitation(c, c.tenant, member, uuid)
        if not c.by_system:
            limit_rate("invitation", actor.uuid)
            limit_rate("invitation-mail", f"{c.tenant.pk}:{member.account_id}")
        announce_to_person.defer(invitation_uuid=str(invitation.pk))
        return invitation


def accept_identity_invitation(
    *, actor: Actor, bridge: TenantRef, uuid: UUID
) -> IdentityInvitation:
    """Accept the actor's own invitation to a bridge, and return the invitation.

    The actor must be the invited person, and needs no permission. They get an identity in the
    bridge, but can do nothing there until they are put in a group. Raises `Conflict` if the
    invitation is no longer pending, or if the bridge or the home is not active.
    """
    with _change_own_invitation(actor, bridge, uuid) as (c, invitation, member):
        require_active(c.tenant, invitation.home, *Tenant.objects.filter(pk__in=member.homes))
        join(c, invitation)
        return invitation


def decline_identity_invitation(
    *, actor: Actor, bridge: TenantRef, uuid: UUID
) -> IdentityInvitation:
    """Decline the actor's own invitation to a bridge, and return the invitation.

    The actor must be the invited person, and needs no permission. Raises `Conflict` if the
    invitation is no longer pending.
    """
    with _change_own_invitation(actor, bridge, uuid) as (c, invitation, _member):
        invitation.stored_status = Status.DECLINED
        invitation.save()
        append(_events(c, [invitation], "BridgeIdentityDeclinedEvent"))
        return invitation


def revoke_identity_invitation(
    *, actor: Actor, bridge: TenantRef, uuid: UUID
) -> IdentityInvitation:
    """Revoke an invitation, remove the person from the bridge if they joined, and return it.

    Needs `IdentityInvitation.Revoke` in the bridge, and only an administrator may remove another.
    Revoking again changes nothing. Raises `NotFound` if the bridge has no such invitation, and
    `Conflict` if it was declined or has expired.
    """
    with change(actor, "IdentityInvitation.Revoke", bridge, lock=Lock.CLOSING) as c:
        found = invitations_of(c.tenant).filter(pk=uuid)
        if (invitation := found.first()) is None:
            raise NotFound(_("There is no such invitation in this bridge."))
        _require_status(invitation, Status.INVITED, Status.JOINED, Status.REVOKED)
        if Identity.objects.administrators().filter(pk__in=found.values("identity_uuid")).exists():
            require_administrator(c.standing, _("Only an administrator may remove another."))
        revoke(c, found, IdentityInvitation.Reason.ADMIN_REVOKED)
        return found.get()


def joined_home(bridge: TenantRef, home: TenantRef) -> Tenant:
    joined = Stakeholder.objects.joined().filter(bridge=uuid_of(bridge), tenant=uuid_of(home))
    if stakeholder := joined.select_related("tenant").first():
        return stakeholder.tenant
    message = _("The home tenant has not joined this bridge.")
    raise Conflict(message, code="home-not-joined", field="home")


def member_of(
    home: Tenant, *, account_uuid: UUID | None = None, email: str | None = None, field: str = ""
) -> Identity:
    """One person's identity in a home tenant."""
    field = field or ("email" if email else "account_uuid")
    wanted: dict[str, UUID | str] = {"account": account_uuid} if account_uuid else {}
    if email:
        wanted["account__email"] = clean_email(email, field=field)
    able = Identity.objects.filter(is_enabled=True, **wanted).active()
    people = able.select_related("account", "tenant")
    with tenant_scope(home):
        found = list(people[:2]) if wanted else []
    if not found:
        message = _("%s has no such member.") % home.name
        raise Invalid(message, code="not-in-home-tenant", field=field)
    if len(found) > 1:
        message = _("Several members have that address. Name the account instead.")
        raise Invalid(message, code="ambiguous-address", field=field)
    return found[0]


def open_invitation(
    c: Change, bridge: Tenant, member: Identity, uuid: UUID | None = None
) -> IdentityInvitation:
    assert member.account
    earlier = IdentityInvitation.objects.filter(bridge=bridge, account=member.account)
    if live := earlier.live().first():
        message = _("%s has already joined.") if live.identity_uuid else _("%s is already invited.")
        raise Duplicate(message % member.account, code="already-invited", field="email")
    earlier.having_status(Status.EXPIRED).update(stored_status=Status.EXPIRED)
    invitation = IdentityInvitation.objects.create(
        uuid=uuid or uuid4(),
        bridge=bridge,
        home=member.tenant,
        account=member.account,
        invited_by=c.actor.label,
        expires_at=new_expiry(),
    )
    append(_events(c, [invitation], "BridgeIdentityInvitedEvent"))
    return invitation


def join(c: Change, invitation: IdentityInvitation) -> None:
    invitation.stored_status, invitation.identity_uuid = Status.JOINED, uuid4()
    invitation.save()
    append(_events(c, [invitation], "BridgeIdentityJoinedEvent"))
    with tenant_scope(invitation.bridge):
        identity_joined.send(IdentityInvitation, invitation=invitation, change=c)


def revoke(c: Change, invitations: QuerySet[IdentityInvitation], reason: str) -> None:
    """Revoke the live invitations among these, and remove their identities.

    The change must hold the closing lock. Removing an identity calls this again for the bridges in
    which it was the home. The recursion ends because each round leaves fewer live invitations.
    """
    live = IdentityInvitation.objects.live().filter(pk__in=invitations.values("pk"))
    revoked = list(live.select_related("account", "bridge", "home"))
    if not revoked:
        return
    IdentityInvitation.objects.filter(pk__in=[invitation.pk for invitation in revoked]).update(
        stored_status=Status.REVOKED, revoked_reason=reason
    )
    append(_events(c, revoked, "BridgeIdentityRevokedEvent", reason=reason))
    joined: dict[tuple[Tenant, Tenant], list[UUID]] = defaultdict(list)
    for invitation in revoked:
        if invitation.identity_uuid:
            joined[invitation.bridge, invitation.home].append(invitation.identity_uuid)
    for (bridge, home), identities in joined.items():
        with tenant_scope(bridge):
            membership_steps.delete_identities(
                _as_seen_by_bridge(bridge, home, c), identities, reason
            )


def _as_seen_by_bridge(bridge: Tenant, home: Tenant, c: Change) -> Change:
    """The change as the bridge's log tells it: an actor from beyond the home shows as the home."""
    return c if c.tenant in (bridge, home) or c.tenant.is_system else replace(c, shown_as=home)


@contextmanager
def _change_own_invitation(
    actor: Actor, bridge: TenantRef, uuid: UUID
) -> Iterator[tuple[Change, IdentityInvitation, Identity]]:
    with change(actor, None, bridge) as c:
        invitations = IdentityInvitation.objects.select_related("account", "bridge", "home")
        invitation = invitations.filter(bridge=c.tenant, pk=uuid).first()
        if invitation is None or invitation.account_id != actor.account_uuid:
            raise not_invited(c.standing, missing=invitation is None)
        _require_status(invitation, Status.INVITED)
        member = member_of(invitation.home, account_uuid=invitation.account_id)
        if actor.bound_tenant_uuid not in (None, member.tenant_id, *member.homes):
            raise c.standing.deny("Invitation.Answer", _("This sign-in is for another tenant."))
        yield c, invitation, member


def _events(
    c: Change, invitations: Iterable[IdentityInvitation], type: str, **more: str
) -> list[Event]:
    events = []
    for invitation in invitations:
        data = {
            "invitationUuid": invitation.pk,
            "bridgeTenantUuid": invitation.bridge_id,
            "bridgeName": invitation.bridge.name,
            "homeTenantUuid": invitation.home_id,
            "homeName": invitation.home.name,
            "accountUuid": invitation.account_id,
            "email": invitation.account.email,
            **more,
        }
        bridge, home = invitation.bridge, invitation.home
        events += [
            _as_seen_by_bridge(bridge, home, c).event(bridge, type, data),
            c.event(home, type, data),
        ]
    return events


def _require_status(invitation: IdentityInvitation, *allowed: str) -> None:
    if invitation.status not in allowed:
        raise Conflict(_("This invitation is %s.") % invitation.status.label.lower())
