"""Adds, changes and removes a tenant's people and services."""

from collections.abc import Iterable, Iterator, Sequence
from uuid import UUID, uuid4

from django.utils.translation import gettext as _

from tenants.access import Actor
from tenants.changes import Change, Lock, change, origins
from tenants.core.bulk_insert import insert
from tenants.core.rate_limits import limit_rate
from tenants.core.validation import clean_email, clean_name, clean_text
from tenants.errors import Duplicate, Refusal
from tenants.events.log import append
from tenants.isolation import unscoped
from tenants.isolation.scopes import TenantRef, uuid_of
from tenants.services import Draft

from ..models import Group, Identity, Invitation
from ..selectors import identities_of
from ..tasks import send_welcome
from . import membership_steps
from .accounts import accounts_for, refusal_as_administrator, unusable_addresses, verify_addresses
from .grant_checks import (
    GroupRef,
    find_groups,
    groups_or_members,
    keep_an_administrator,
    require_administrator,
    require_to_add_directly,
    require_to_grant,
)
from .groups import about_group, built_in_groups


def add_member(
    *,
    actor: Actor,
    tenant: TenantRef,
    email: str,
    groups: Iterable[GroupRef] | None = None,
    name: str = "",
    uuid: UUID | None = None,
) -> Identity:
    """Add a person to a tenant without inviting them, and return their identity.

    Only a system administrator or an operator may, and the address then counts as verified. The
    account is created if need be, and gets a welcome mail. `groups` are groups or their UUIDs, by
    default Members. Raises `Duplicate` if the person is a member already, and `Conflict` in a
    bridge.
    """
    with change(actor, "Identity.Create", tenant) as c:
        require_to_add_directly(c.standing)
        membership_steps.refuse_in_bridge(c.tenant)
        address = clean_email(email)
        chosen = groups_or_members(groups)
        account = accounts_for([address])[address]
        if Identity.objects.filter(account=account).exists():
            message = _("%(email)s is already in %(tenant)s.") % {
                "email": address,
                "tenant": c.tenant,
            }
            raise Duplicate(message, code="already-a-member", field="email")
        verify_addresses([account])
        identity = Identity(
            uuid=uuid or uuid4(),
            tenant=c.tenant,
            account=account,
            name=clean_text(name, field="name"),
        )
        membership_steps.create_identities(c, [(identity, chosen)])
        invited = Invitation.objects.filter(email=address).values_list("pk", flat=True)
        membership_steps.revoke_invitations(c, list(invited), "added-directly")
        send_welcome.defer(identity_uuid=str(identity.pk))
        return identity


def create_service_identity(
    *,
    actor: Actor,
    tenant: TenantRef,
    name: str,
    groups: Iterable[GroupRef] = (),
    uuid: UUID | None = None,
) -> Identity:
    """Create an identity for a program, and return it. Needs `Identity.Create`.

    `groups` are groups or their UUIDs, and the actor must hold every permission that they give. The
    service needs a token, from `issue_service_token`, to call the API.
    """
    with change(actor, "Identity.Create", tenant) as c:
        chosen = find_groups(groups)
        require_to_grant(c.standing, chosen, to_person=False)
        identity = Identity(
            uuid=uuid or uuid4(), tenant=c.tenant, kind=Identity.Kind.SERVICE, name=clean_name(name)
        )
        membership_steps.create_identities(c, [(identity, chosen)])
        # It belongs to the bridge, and outlives the person who made it. Their tokens for it do not.
        origins.remember(c, identity, bridges=False)
        return identity


def update_identity(
    *,
    actor: Actor,
    tenant: TenantRef,
    uuid: UUID,
    name: str | None = None,
    groups: Iterable[GroupRef] | None = None,
) -> Identity:
    """Rename an identity or replace its groups, and return it. Needs `Identity.Update`.

    An argument of None changes nothing, and people need no permission to rename themselves. The
    actor must hold whatever the added groups give. Only an administrator makes or demotes another,
    and demoting the last one raises `Conflict`.
    """
    own = groups is None and _is_own(actor, tenant, uuid)
    with change(actor, None if own else "Identity.Update", tenant) as c:
        if own:
            c.standing.require_entry()
        identity = membership_steps.find_identity(uuid)
        if groups is not None:
            _regroup(c, identity, find_groups(groups))
        if name is not None:
            name = clean_text(name, field="name", required=identity.account is None)
            if name != identity.name:
                before, identity.name = identity.name, name
                identity.save(update_fields=["name"])
                data = {**membership_steps.about_identity(identity), "before": {"name": before}}
                c.record("IdentityProfileUpdatedEvent", data)
        return membership_steps.find_identity(uuid)


def _regroup(c: Change, identity: Identity, groups: list[Group]) -> None:
    added = [group for group in groups if group not in identity.groups]
    giver = c.standing.toward([identity.account_id])
    require_to_grant(giver, added, to_person=identity.account is not None)
    if _is_administrator(identity) and not any(group.is_administrators for group in groups):
        require_administrator(c.standing, _("Only an administrator may demote another."))
        keep_an_administrator(c.tenant, [identity.pk])
    membership_steps.set_groups(c, identity, groups)


def remove_identity(*, actor: Actor, tenant: TenantRef, uuid: UUID) -> None:
    """Remove a person or a service from a tenant. Needs `Identity.Delete`.

    People need no permission to leave. Only an administrator removes another, and removing the last
    one raises `Conflict`.
    """
    own = _is_own(actor, tenant, uuid)
    with change(actor, None if own else "Identity.Delete", tenant, lock=Lock.CLOSING) as c:
        if own:
            c.standing.require_entry()
        identity = membership_steps.find_identity(uuid)
        if _is_administrator(identity):
            require_administrator(c.standing, _("Only an administrator may remove another."))
            keep_an_administrator(c.tenant, [identity.pk])
        membership_steps.delete_identities(c, [identity.pk], "left" if own else "removed")


def _is_own(actor: Actor, tenant: TenantRef, uuid: UUID) -> bool:
    own = identities_of(actor) if actor.is_person else []
    return any((i.pk, i.tenant_id) == (uuid, uuid_of(tenant)) for i in own)


def _is_administrator(identity: Identity) -> bool:
    return identity.account is not None and any(g.is_administrators for g in identity.groups)


@unscoped(reason="a batch of new tenants is provisioned in a fixed number of statements")
def create_groups_and_administrators(c: Change, drafts: Sequence[Draft]) -> None:
    """Give new tenants their groups and first administrators."""
    groups = insert(
        Group(**fields) for draft in drafts for fields in built_in_groups(draft.tenant.pk)
    )
    append([c.event(group.tenant_id, "GroupAddedEvent", about_group(group)) for group in groups])
    administered = [draft for draft in drafts if draft.admin_email]
    if not administered:
        return
    accounts = accounts_for({draft.admin_email for draft in administered})
    outsider = None
    if c.by_system:
        verify_addresses(accounts.values())
    else:
        limit_rate("invitation", c.actor.uuid, uses=len(administered))
        outsider = c.way.subject_uuid if c.way else None
        for account in accounts.values():
            if refusal := refusal_as_administrator(account):
                raise refusal
    administrators = {group.tenant_id: group for group in groups if group.is_administrators}
    identities = [
        Identity(tenant=draft.tenant, account=accounts[draft.admin_email], admitted_from=outsider)
        for draft in administered
    ]
    membership_steps.create_identities(c, [(i, [administrators[i.tenant_id]]) for i in identities])
    send_welcome.defer_each((i.tenant_id, {"identity_uuid": str(i.pk)}) for i in identities)


def foreseen_refusals(c: Change, drafts: Sequence[Draft]) -> Iterator[tuple[Draft | None, Refusal]]:
    """What `create_groups_and_administrators` would refuse, so an import can report it all."""
    administered = [draft for draft in drafts if draft.admin_email]
    if administered and not c.by_system:
        try:
            limit_rate("invitation", c.actor.uuid, uses=len(administered))
        except Refusal as refusal:
            refusal.detail = _("Each admin_email counts as an invitation.") + f" {refusal.detail}"
            yield None, refusal
            return
    refusals = unusable_addresses({d.admin_email for d in administered}, vouched=c.by_system)
    for draft in administered:
        if draft.admin_email in refusals:
            refusals[draft.admin_email].field = "admin_email"
            yield draft, refusals[draft.admin_email]
