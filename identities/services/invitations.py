"""Sends, revokes and answers invitations to join a tenant."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from uuid import UUID, uuid4

from django.utils import timezone
from django.utils.translation import gettext as _

from tenants.access import Actor, Standing, renewed, standing
from tenants.changes import Change, change, origins
from tenants.conf import setting
from tenants.core.rate_limits import limit_rate
from tenants.core.validation import clean_email
from tenants.errors import Conflict, Duplicate, Forbidden, NotFound
from tenants.isolation import tenant_scope
from tenants.isolation.scopes import TenantRef

from ..models import Account, Group, Identity, Invitation
from ..tasks import send_invitation
from . import membership_steps
from .accounts import account_of_actor, verify_addresses
from .grant_checks import GroupRef, groups_or_members, require_to_grant

Status = Invitation.Status


def invite(
    *,
    actor: Actor,
    tenant: TenantRef,
    email: str,
    groups: Iterable[GroupRef] | None = None,
    uuid: UUID | None = None,
) -> Invitation:
    """Invite an address by mail, and return the invitation. Needs `Invitation.Create`.

    `groups` are groups or their UUIDs, by default Members. The actor must hold every permission
    that they give. Raises `Duplicate` if the address is a member's or is invited already, and
    `Conflict` in a bridge or in a tenant that is not active.
    """
    with change(actor, "Invitation.Create", tenant) as c:
        membership_steps.refuse_in_bridge(c.tenant)
        chosen = groups_or_members(groups)
        invitation = Invitation(
            uuid=uuid or uuid4(), email=clean_email(email), group_uuids=[g.pk for g in chosen]
        )
        _send(c, invitation, chosen)
        data = {
            **membership_steps.about_invitation(invitation),
            **membership_steps.about_groups(chosen),
        }
        c.record("InvitationCreatedEvent", data)
        return invitation


def resend_invitation(*, actor: Actor, tenant: TenantRef, uuid: UUID) -> Invitation:
    """Mail a pending or expired invitation again, and return it. Needs `Invitation.Create`.

    The actor becomes its sender, and it gets a new expiry.
    """
    with change(actor, "Invitation.Create", tenant) as c:
        invitation = _find(uuid)
        _require_status(invitation, Status.PENDING, Status.EXPIRED)
        clean_email(invitation.email)  # an old one may be to an address that gets no mail
        origins.forget(Invitation, [invitation.pk])
        _send(c, invitation, invited_groups(invitation))
        c.record("InvitationResentEvent", membership_steps.about_invitation(invitation))
        return invitation


def _send(c: Change, invitation: Invitation, groups: list[Group]) -> None:
    address = invitation.email
    require_to_grant(c.standing, groups, to_person=True)
    if Account.objects.filter(pk__in=_delegates(c), email=address).exists():
        raise c.standing.deny("Invitation.Create", _("A delegate cannot make themselves a member."))
    if not c.tenant.is_active:
        raise Conflict(_("%s is not active.") % c.tenant.name, code="tenant-not-active")
    if Identity.objects.filter(account__email=address).exists():
        message = _("%s is already a member.") % address
        raise Duplicate(message, code="already-a-member", field="email")
    others = Invitation.objects.filter(email=address).exclude(pk=invitation.pk)
    others.having_status(Status.EXPIRED).update(stored_status=Status.EXPIRED)
    if others.filter(stored_status=Status.PENDING).exists():
        message = _("%s is already invited.") % address
        raise Duplicate(message, code="already-invited", field="email")
    if not c.by_system:
        limit_rate("invitation", c.actor.uuid)
    invitation.stored_status = Status.PENDING
    invitation.inviter = c.actor.freeze()
    invitation.expires_at = new_expiry()
    invitation.save(force_insert=invitation._state.adding)
    origins.remember(c, invitation)
    mail_invitation(invitation)


def _delegates(c: Change) -> set[UUID]:
    return {account for way in c.ways for account in way.delegates}


def new_expiry() -> datetime:
    return timezone.now() + timedelta(days=setting("INVITATION_DAYS"))


def mail_invitation(invitation: Invitation) -> None:
    """Queue the mail. It goes to the invited address alone, so anyone with the link may ask."""
    limit_rate("invitation-mail", f"{invitation.tenant_id}:{invitation.email}")
    with tenant_scope(invitation.tenant_id):
        send_invitation.defer(invitation_uuid=str(invitation.pk))


def revoke_invitation(*, actor: Actor, tenant: TenantRef, uuid: UUID) -> Invitation:
    """Revoke an invitation that has not been answered, and return it. Needs `Invitation.Revoke`.

    Repeating it changes nothing.
    """
    with change(actor, "Invitation.Revoke", tenant) as c:
        _require_status(_find(uuid), Status.PENDING, Status.EXPIRED, Status.REVOKED)
        # An expired one could be resent, so it is revoked like any other.
        Invitation.objects.filter(pk=uuid, stored_status=Status.EXPIRED).update(
            stored_status=Status.REVOKED
        )
        membership_steps.revoke_invitations(c, [uuid], "admin-revoked")
        return _find(uuid)


def accept_invitation(
    *, actor: Actor, tenant: TenantRef, uuid: UUID, proof: str = ""
) -> Invitation:
    """Join the tenant as the invited person, and return the invitation. It needs no permission.

    The actor's address must be the invited one, and verified; `proof`, from the mailed link,
    verifies it. Raises `Conflict` if the invitation is no longer pending, or if its sender could
    not grant its groups today.
    """
    with _answering(actor, tenant, uuid, proof) as (c, invitation, account):
        if not c.tenant.is_active:
            raise Conflict(_("%s is not active.") % c.tenant.name, code="tenant-not-active")
        if Identity.objects.filter(account=account).exists():
            raise Duplicate(_("You are already a member."), code="already-a-member")
        groups = invited_groups(invitation)
        inviter = _recheck(c, invitation, groups)
        identity = Identity(tenant=c.tenant, account=account, admitted_from=inviter.outsider_uuid)
        close_invitation(c, invitation, Status.ACCEPTED, "InvitationAcceptedEvent")
        membership_steps.create_identities(c, [(identity, groups)])
        return invitation


def decline_invitation(
    *, actor: Actor, tenant: TenantRef, uuid: UUID, proof: str = ""
) -> Invitation:
    """Decline as the invited person, and return the invitation. It needs no permission.

    The actor's address must be the invited one, and verified; `proof`, from the mailed link,
    verifies it.
    """
    with _answering(actor, tenant, uuid, proof) as (c, invitation, _account):
        close_invitation(c, invitation, Status.DECLINED, "InvitationDeclinedEvent")
        return invitation


@contextmanager
def _answering(
    actor: Actor, tenant: TenantRef, uuid: UUID, proof: str
) -> Iterator[tuple[Change, Invitation, Account]]:
    with change(actor, None, tenant) as c:
        invitation = Invitation.objects.filter(pk=uuid).first()
        account = account_of_actor(actor)
        if invitation is None or account is None or invitation.email != account.email:
            raise not_invited(c.standing, missing=invitation is None)
        if actor.bound_tenant_uuid not in (None, c.tenant.pk):
            reason = _("This sign-in is for one tenant only, so it cannot join another.")
            raise c.standing.deny("Invitation.Answer", reason)
        if invitation.is_proved_by(proof):
            verify_addresses([account])
        if not account.email_verified:
            reason = _("Your address is not verified. Open the link in the invitation's mail.")
            raise c.standing.deny("Invitation.Answer", reason, code="email-not-verified")
        _require_status(invitation, Status.PENDING)
        yield c, invitation, account


def not_invited(found: Standing, *, missing: bool) -> Forbidden | NotFound:
    """The error for someone who is not the invited person.

    An outsider gets the same one whether or not the tenant and the invitation exist.
    """
    found.require_entry()
    if missing:
        return NotFound(_("There is no such invitation in this tenant."))
    return found.deny("Invitation.Answer", _("Only the invited person may answer."))


def _recheck(c: Change, invitation: Invitation, groups: list[Group]) -> Change:
    """Check that the sender could still send the invitation, and return a change in their name."""
    lapsed = Conflict(
        _("Whoever invited you can no longer grant this. Ask for a new invitation."),
        code="inviter-lost-access",
    )
    inviter = renewed(Actor.thaw(invitation.inviter))
    if inviter is None or origins.has_lapsed(invitation):
        raise lapsed
    sender = account_of_actor(inviter)
    found = standing(inviter, c.tenant)
    try:
        way = found.require("Invitation.Create").way
        require_to_grant(found, groups, to_person=True)
    except Forbidden:
        raise lapsed from None
    sending = Change(inviter, c.tenant, found, way)
    if c.actor.uuid in _delegates(sending) or (sender and not sender.user.is_active):
        raise lapsed
    return sending


def close_invitation(c: Change, invitation: Invitation, status: str, event: str) -> None:
    _require_status(invitation, Status.PENDING)
    invitation.stored_status = status
    invitation.save(update_fields=["stored_status"])
    origins.forget(Invitation, [invitation.pk])
    c.record(event, membership_steps.about_invitation(invitation))


def _find(uuid: UUID) -> Invitation:
    if invitation := Invitation.objects.filter(pk=uuid).first():
        return invitation
    raise NotFound(_("There is no such invitation in this tenant."))


def invited_groups(invitation: Invitation) -> list[Group]:
    return list(Group.objects.filter(pk__in=invitation.group_uuids).order_by("name__folded"))


def _require_status(invitation: Invitation, *allowed: str) -> None:
    if invitation.status not in allowed:
        raise Conflict(_("This invitation is %s.") % invitation.status.label.lower())
