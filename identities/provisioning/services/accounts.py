"""Links a provider's user to a local account. Only the signed-in owner of both may."""

from collections.abc import Collection
from uuid import UUID

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from identities.models import Account, Identity, PersonalToken
from identities.services import membership_steps
from identities.services.accounts import account_of_actor, create_accounts
from identities.services.grant_checks import keep_an_administrator
from identities.signals import identities_changing_hands
from tenants import SYSTEM_TENANT_UUID
from tenants.access import Actor
from tenants.changes import Change, Lock, change
from tenants.errors import Duplicate, Forbidden, NotFound
from tenants.isolation import tenant_scope, unscoped

from ..models import ExternalAccount, ExternalMember, Provider
from ..statements import merging
from . import origins
from .members import sync_identity
from .providers import about_provider


def require_local_account(actor: Actor) -> Account:
    """Return the actor's local account. Refuse a provider's sign-in, which is for one tenant."""
    account = account_of_actor(actor)
    if account is None or actor.issuer or not account.is_local:
        raise Forbidden(_("Sign in with your password to link or unlink an account."))
    return account


def link_account(*, actor: Actor, provider: Provider, subject: str) -> ExternalAccount:
    """Link the provider's user `subject` to the actor's account, and return the link.

    The actor must have signed in with a password, and the caller must just have seen them sign in
    at the provider as this subject. If the subject had an account of its own here, the actor's
    takes over its identities. Raises `Duplicate` if either is linked to another.
    """
    with change(actor, None, SYSTEM_TENANT_UUID, lock=Lock.CLOSING) as c:
        account = require_local_account(actor)
        user = provider.accounts.filter(subject=subject).first()
        if user and user.account == account:
            return user
        if user and user.account.is_local:
            message = _("That user of %s is linked to another account.") % provider
            raise Duplicate(message, code="already-linked")
        if provider.accounts.filter(account=account).exists():
            message = _("Your account is linked to another user of %s.") % provider
            raise Duplicate(message, code="already-linked")
        user = user or ExternalAccount(provider=provider, subject=subject)
        if user.account_id:
            _take_over(c, user, account)
        user.account = account
        user.save()
        c.record("AccountLinkedEvent", _about(user))
        return user


def _take_over(c: Change, user: ExternalAccount, account: Account) -> None:
    former = user.account
    with unscoped(reason="an account's identities lie in many tenants"):
        tenants = list(Identity.objects.filter(account=former).values_list("tenant", flat=True))
    doubled = _move_identities(c, former, account, tenants)
    for identity in doubled:
        member = _members(user).filter(identity_uuid=identity.pk).first()
        with change(c.actor, None, identity.tenant_id) as there:
            if member:
                member.forget_identity()
                sync_identity(there, member, account)
                member.save()
                origins.made_by(identity.pk).update(identity_uuid=member.identity_uuid)
            membership_steps.delete_identities(there, [identity.pk], "accounts-linked")
    # The user stays, for whatever a project's own rows say about it.
    PersonalToken.objects.filter(account=former).delete()
    former.email_verified = False
    former.save(update_fields=["email_verified"])


def unlink_account(*, actor: Actor, uuid: UUID) -> None:
    """Remove one of the actor's own links to a provider, named by its UUID.

    The actor must have signed in with a password. The provider's user gets an account of its own,
    with the identities that the provider made.
    """
    with change(actor, None, SYSTEM_TENANT_UUID, lock=Lock.CLOSING) as c:
        account = require_local_account(actor)
        user = account.external_accounts.filter(pk=uuid).first()
        if user is None:
            raise NotFound(_("Your account has no such link."))
        c.record("AccountUnlinkedEvent", _about(user))
        PersonalToken.objects.filter(account=account, issuer=user.provider.issuer).delete()
        (user.account,) = create_accounts([merging.address(user)[0]], is_local=False)
        user.save()
        members = _members(user).filter(identity_uuid__isnull=False)
        made = list(members.filter(made_identity=True).values_list("place__tenant", flat=True))
        _move_identities(c, account, user.account, made)
        for member in members.filter(made_identity=False):
            assert member.place.tenant_id
            with change(actor, None, member.place.tenant_id) as there:
                _take_back_groups(there, member)


def _take_back_groups(c: Change, member: ExternalMember) -> None:
    """The identity was the account's before the provider spoke for it, and stays so."""
    assert member.identity_uuid
    identity, lent = (
        membership_steps.find_identity(member.identity_uuid),
        member.applied.get("lent", ()),
    )
    if member.made_administrator:
        keep_an_administrator(c.tenant, [identity.pk])
        Identity.objects.filter(pk=identity.pk).update(may_use_trust=True)
    membership_steps.set_groups(c, identity, [g for g in identity.groups if str(g.pk) not in lent])
    origins.end(c, origins.made_by(identity.pk), "account-unlinked")
    member.forget_identity()
    member.save()


def _move_identities(
    c: Change, old: Account, new: Account, tenants: Collection[UUID]
) -> list[Identity]:
    """Move identities in these tenants and in their bridges. Answers those that `new` has too."""
    theirs = Identity.objects.filter(Q(tenant__in=tenants) | Q(homes__overlap=tenants), account=old)
    with unscoped(reason="an account's identities lie in many tenants"):
        homes = list(theirs.values_list("tenant", flat=True))
        identities_changing_hands.send(Identity, old=old, new=new, tenants=homes, change=c)
        taken = set(Identity.objects.filter(account=new).values_list("tenant", flat=True))
        identities = list(theirs)
    for identity in identities:
        if identity.tenant_id not in taken:
            identity.account = new
            with tenant_scope(identity.tenant_id):
                identity.save(update_fields=["account"])
            before = {"accountUuid": old.pk, "email": old.email}
            with change(c.actor, None, identity.tenant_id) as there:
                data = {**membership_steps.about_identity(identity), "before": before}
                there.record("IdentityAccountChangedEvent", data)
    return [identity for identity in identities if identity.tenant_id in taken]


def _members(user: ExternalAccount) -> QuerySet[ExternalMember]:
    return ExternalMember.objects.select_related("place__provider").filter(
        place__provider=user.provider_id, subject=user.subject, is_service=False
    )


def _about(user: ExternalAccount) -> dict[str, object]:
    return {**about_provider(user.provider), "accountUuid": user.account_id}
