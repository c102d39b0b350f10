"""Lets a new person choose their first password, from a mailed link."""

from django.db import transaction
from django.utils.translation import gettext as _

from tenants.access import Actor, ActorKind
from tenants.changes import Lock, change, take_lock
from tenants.errors import Conflict, Forbidden

from ..credentials.actors import person
from ..credentials.links import welcome_keys
from ..models import Account, Invitation
from .accounts import accounts_for, verify_addresses
from .invitations import accept_invitation, close_invitation
from .tokens import end_personal_tokens


@transaction.atomic
def set_password_from_welcome(*, account: Account, key: str, password: str) -> Account:
    account = _locked(account)
    if not welcome_keys.check_token(account.user, key):
        raise Forbidden(_("This link has expired or has been used."))
    return _set_first_password(account, password)


@transaction.atomic
def accept_as_new_user(*, invitation: Invitation, proof: str, password: str) -> Account:
    """Make the account and accept the invitation, or do neither."""
    if not invitation.is_proved_by(proof):
        raise Forbidden(_("Open the link in the invitation's mail."))
    take_lock(Lock.TENANT, invitation.tenant_id)
    account = _locked(accounts_for([invitation.email])[invitation.email])
    _set_first_password(account, password)
    actor = person(account, via="admin")
    accept_invitation(actor=actor, tenant=invitation.tenant_id, uuid=invitation.pk)
    return account


def decline_as_new_user(*, invitation: Invitation, proof: str) -> None:
    """Decline without getting an account."""
    if not invitation.is_proved_by(proof):
        raise Forbidden(_("Open the link in the invitation's mail."))
    reader = Actor(kind=ActorKind.PERSON, label=invitation.email, via="admin")
    with change(reader, None, invitation.tenant_id) as c:
        invitation.refresh_from_db()
        close_invitation(c, invitation, Invitation.Status.DECLINED, "InvitationDeclinedEvent")


def _locked(account: Account) -> Account:
    return Account.objects.select_related("user").select_for_update(no_key=True).get(pk=account.pk)


def _set_first_password(account: Account, password: str) -> Account:
    if not account.is_active:
        raise Conflict(_("This account is deactivated."), code="user-deactivated")
    if not account.is_new:
        raise Conflict(_("This account has a password already. Sign in with it."))
    if not account.email_verified and account.tokens.exists():
        # They were issued under another address, perhaps to someone else.
        end_personal_tokens(account, reason="address-claimed")
    account.user.set_password(password)
    account.user.save(update_fields=["password"])
    verify_addresses([account])
    return account
