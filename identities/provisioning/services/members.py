"""Creates, updates and removes people and services, to match a provider's statements."""

from django.db import DEFAULT_DB_ALIAS
from django.db.models import Q
from django.db.models.functions import Lower

from identities.models import Account, Group, Identity, PersonalToken
from identities.services import membership_steps
from identities.services.accounts import create_accounts
from tenants.changes import Change, change
from tenants.isolation import unscoped

from ..models import ExternalAccount, ExternalMember, Provider
from ..statements import merging
from ..statements.types import MemberStatement
from . import origins
from .locks import locked
from .machines import convert_to_service
from .tenants import sync_tenant

REMOVED = "provider-removed"

Outcome = tuple[ExternalMember, Account | None]


def accept_member_statement(*, provider: Provider, said: MemberStatement) -> Outcome:
    """Apply what a provider said about a person or a service, and make their tenant if need be.

    It checks no permission: the caller must have verified the token or the webhook. Returns the
    member's row, and the account if it is a person. A statement with nothing new takes no lock.
    """
    members = ExternalMember.objects.using(DEFAULT_DB_ALIAS).filter(
        place__provider=provider, place__external_id=said.tenant.external_id, subject=said.subject
    )
    by_kind = {member.is_service: member for member in members.select_related("place__tenant")}
    if member := by_kind.get(said.is_service):
        return _outcome_if_unchanged(provider, member, said) or _apply(provider, said)
    if by_kind and said.is_service and not said.subject_is_client:
        convert_to_service(provider, said)
    return _apply(provider, said)


def _outcome_if_unchanged(
    provider: Provider, member: ExternalMember, said: MemberStatement
) -> Outcome | None:
    if merging.merge_member(provider, member, said):
        return None
    if said.removed:
        return member, None
    if said.shown_claims and not provider.is_met_by(member.shown_claims):
        return None
    if member.place.tenant is None or merging.merge_tenant(member.place, said.tenant):
        return None
    due = member.is_present and not member.place.is_deleted
    if due and member.applied.get("groups") != provider.groups_for(merging.roles(member)):
        return None
    if said.is_service:
        return member, None
    user = _user(provider, said.subject)
    return None if user is None or merging.merge_account(user, said) else (member, user.account)


def _apply(provider: Provider, said: MemberStatement) -> Outcome:
    lock = locked(provider, said.tenant, subject=said.subject, closing=said.removed)
    with lock as (actor, external):
        key = {"subject": said.subject, "is_service": said.is_service}
        member = external.members.filter(**key).first() or ExternalMember(place=external, **key)
        if external.is_purged or (external.is_deleted and said.tenant.by_token):
            return member, None
        merging.merge_member(external.provider, member, said)
        if said.shown_claims and external.provider.is_met_by(said.shown_claims):
            if not external.provider.is_met_by(member.shown_claims):
                origins.resume(member)
            member.shown_claims = said.shown_claims
        user = None if said.is_service else _user(external.provider, said.subject)
        former_address = None
        if not said.removed:
            sync_tenant(actor, external, said.tenant)
        if not (said.removed or said.is_service):
            user, former_address = _sync_account(external.provider, user, said)
        account = user.account if user else None
        if said.removed and account and external.tenant_id:
            # Word of a later return may have come first, and then no identity is removed.
            bound = PersonalToken.objects.filter(
                account=account, bound_tenant_uuid=external.tenant_id
            )
            bound.filter(created_at__lte=said.at).delete()
        if external.tenant:
            with change(actor, "Identity.Update", external.tenant, even_if_deleted=True) as c:
                sync_identity(c, member, account, former_address)
                if said.removed and member.identity_uuid:
                    origins.end_if_older(c, member.identity_uuid, said.at, REMOVED)
        member.save()
        return member, account


def _user(provider: Provider, subject: str) -> ExternalAccount | None:
    users = ExternalAccount.objects.using(DEFAULT_DB_ALIAS).select_related("account__user")
    return next(iter(users.filter(provider=provider, subject=subject)), None)


def _sync_account(
    provider: Provider, user: ExternalAccount | None, said: MemberStatement
) -> tuple[ExternalAccount, str | None]:
    """Also answers the account's former address, if that changed."""
    if user is None:
        (account,) = create_accounts([said.email or ""], is_local=False)
        user = ExternalAccount(provider=provider, subject=said.subject, account=account)
    merging.merge_account(user, said)
    user.save()
    account, former = user.account, user.account.email
    # A linked account's address is its owner's affair.
    if not account.is_local:
        account.email, verified = merging.address(user)
        account.email_verified = verified and provider.is_trusted
        account.save(update_fields=["email", "email_verified"])
    return user, None if account.email == former else former


def sync_identity(
    c: Change, member: ExternalMember, account: Account | None, former_address: str | None = None
) -> None:
    """Make the identity agree with what is known. The caller saves `member`."""
    own = Q(account=account) if account else Q(pk=member.identity_uuid)
    identity = Identity.objects.with_groups().filter(own).first()
    if identity and identity.pk != member.identity_uuid and account and not account.is_local:
        _reclaim(member, identity)
    if not member.is_present:
        # An identity that the provider never spoke for is not its to remove.
        if identity and identity.pk == member.identity_uuid:
            member.forget_identity()
            member.save()
            membership_steps.delete_identities(c, [identity.pk], REMOVED)
        return
    names = member.place.provider.groups_for(merging.roles(member))
    groups = _groups_named(names)
    if identity:
        _update(c, member, identity, groups, former_address)
    elif c.tenant.is_deleted or not (account or member.is_service):
        return
    else:
        identity = _create_identity(c, member, account, groups)
    member.identity_uuid = identity.pk
    member.applied = {
        **member.applied,
        "name": merging.member_name(member),
        "groups": names,
        "group_uuids": [str(group.pk) for group in groups],
    }


def _reclaim(member: ExternalMember, identity: Identity) -> None:
    """The provider made it before the tenant was unlinked, and its roles may have changed since."""
    provider = member.place.provider
    mapped = _groups_named(provider.groups_for(provider.role_groups) + provider.groups_for([]))
    held = [str(group.pk) for group in identity.groups if group in mapped]
    member.identity_uuid, member.made_identity = identity.pk, True
    member.applied = {"group_uuids": held}
    identity.may_use_trust = provider.is_trusted
    identity.save(update_fields=["may_use_trust"])


def _groups_named(names: list[str]) -> list[Group]:
    """A built-in group answers to its first name whatever it is called now."""
    built_in = [name for name in names if name in Group.Key.values]
    custom = [name for name in names if name not in built_in]
    groups = Group.objects.annotate(lower_name=Lower("name"))
    return list(groups.filter(Q(key__in=built_in) | Q(key="", lower_name__in=custom)))


def _create_identity(
    c: Change, member: ExternalMember, account: Account | None, groups: list[Group]
) -> Identity:
    identity = Identity(
        tenant=c.tenant,
        kind=Identity.Kind.PERSON if account else Identity.Kind.SERVICE,
        account=account,
        name=merging.member_name(member),
        is_enabled=merging.is_enabled(member),
        may_use_trust=member.place.provider.is_trusted,
    )
    membership_steps.create_identities(c, [(identity, groups)])
    member.forget_identity()
    member.made_identity = True
    return identity


def _update(
    c: Change,
    member: ExternalMember,
    identity: Identity,
    groups: list[Group],
    former_address: str | None,
) -> None:
    before = {} if former_address is None else {"email": former_address}
    name = merging.member_name(member)
    if name != member.applied.get("name", "") and name != identity.name:
        before["name"], identity.name = identity.name, name
        identity.save(update_fields=["name"])
    if before:
        data = {**membership_steps.about_identity(identity), "before": before}
        c.record("IdentityProfileUpdatedEvent", data)
    set_enabled(c, identity, merging.is_enabled(member))
    _regroup(c, member, identity, groups)


def _regroup(c: Change, member: ExternalMember, identity: Identity, groups: list[Group]) -> None:
    """Swap the groups that the roles stood for with those they stand for now, and leave others."""
    earlier = set(member.applied.get("group_uuids", ()))
    held = identity.groups
    dropped = earlier - {str(group.pk) for group in groups}
    added = [group for group in groups if str(group.pk) not in earlier and group not in held]
    membership_steps.set_groups(c, identity, [g for g in held if str(g.pk) not in dropped] + added)
    if member.made_identity:
        return
    lent = {*member.applied.get("lent", ()), *(str(group.pk) for group in added)} - dropped
    member.applied["lent"] = sorted(lent)
    promoted = any(group.is_administrators and str(group.pk) in lent for group in groups)
    if promoted != member.made_administrator:
        member.made_administrator = promoted
        identity.may_use_trust = member.place.provider.is_trusted or not promoted
        identity.save(update_fields=["may_use_trust"])


def set_enabled(c: Change, identity: Identity, enabled: bool) -> None:
    if enabled == identity.is_enabled:
        return
    own = Q(pk=identity.pk)
    if identity.account_id:
        own |= Q(account=identity.account_id, homes__contains=[identity.tenant_id])
    with unscoped(reason="someone disabled at home is disabled in their bridges too"):
        Identity.objects.filter(own).update(is_enabled=enabled)
    event = "IdentityEnabledEvent" if enabled else "IdentityDisabledEvent"
    c.record(event, membership_steps.about_identity(identity))
