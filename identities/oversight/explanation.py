"""Explains why one person or service is allowed or denied."""

from dataclasses import dataclass, replace
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS
from django.utils.translation import gettext as _

from tenants.access import (
    Actor,
    ActorKind,
    Decision,
    Rule,
    Standing,
    Way,
    note_entry,
    permission_named,
    registered_permissions,
    standing,
    standings,
)
from tenants.core.validation import clean_email
from tenants.errors import Invalid
from tenants.isolation.scopes import TenantRef

from ..credentials.actors import person, service
from ..models import Account, Identity
from .bulk_standings import ALL_TENANTS

# Accounts of different identity providers may share an address.
MAX_NAMESAKES = 50


@dataclass(frozen=True)
class Explanation:
    """The answer of `explain_access`: someone's ways in, and a `Decision` for each permission."""

    label: str  # empty for someone who has nothing to do with the tenant
    ways: tuple[Way, ...]  # closed ones too
    decisions: list[Decision]


def explain_access(
    *,
    actor: Actor,
    tenant: TenantRef,
    email: str = "",
    uuid: UUID | None = None,
    permission: str = "",
    subtree: bool = False,
) -> Explanation:
    """Explain one permission in a tenant, or every registered permission if none is named.

    By default it is about the actor. To ask about someone else, give their `email`, or the `uuid`
    of their account or service; that needs `Access.Evaluate`. Someone who has nothing to do with
    the tenant gets the same answer as someone who does not exist.
    """
    found = standing(actor, tenant)
    address = email and clean_email(email)
    if (uuid == actor.uuid) if uuid else (address in ("", actor.label)):
        if not knows_tenant(found):
            found.require_entry()
    else:
        note_entry(found.require("Access.Evaluate"))
        found = standing_seen_by(found, find_actors(uuid=uuid, email=address))
    names = [permission_named(permission).name] if permission else None
    names = names or [each.name for each in registered_permissions()]
    decisions = [found.decide(name, subtree=subtree) for name in names]
    return Explanation(found.actor.label if found.ways else "", found.ways, decisions)


def knows_tenant(found: Standing) -> bool:
    """Whether the actor may know of the tenant, so that a denial's reasons give nothing away."""
    return found.tenant is not None and bool(found.ways_inside or found.may("Tenant.Get"))


def find_actors(*, uuid: UUID | None = None, email: str = "") -> list[Actor]:
    """The actors with that UUID or address.

    Some may be deactivated, so ask about them only through `standing_seen_by`.
    """
    accounts = Account.objects.using(DEFAULT_DB_ALIAS).select_related("user")
    accounts = accounts.filter(pk=uuid) if uuid else accounts.filter(email=email)
    found = [person(account) for account in accounts[:MAX_NAMESAKES]]
    if found or uuid is None:
        return found
    services = Identity.objects.using(DEFAULT_DB_ALIAS).filter(pk=uuid, account=None)
    with ALL_TENANTS:
        return [service(identity) for identity in services]


def standing_seen_by(viewer: Standing, subjects: list[Actor]) -> Standing:
    """The standing of whichever subject has a way into the tenant, as the viewer may see it.

    The viewer's tenant must not learn who the plain members of an ancestor or a trusted tenant are.
    Their ways are closed and hold nothing, so leaving them out changes no decision.
    """
    known = []
    for each in standings(subjects, [viewer.tenant_uuid]) if subjects else ():
        ways = [w for w in each.ways if w.holdings or w.rule == Rule.MEMBER or viewer.is_system]
        if not viewer.is_system:
            ways = [_without_group_names(way) for way in ways]
        if each.actor.user and not each.actor.user.is_active:
            ways = [replace(way, deactivated=True) for way in ways]
        if ways:
            known.append(replace(each, ways=tuple(ways)))
    known = [each for each in known if not each.ways[0].deactivated] or known[:1]
    if len(known) > 1:
        message = _("Several accounts have that address. Name the account's UUID instead.")
        raise Invalid(message, code="ambiguous-address", field="email")
    nobody = subjects[0] if subjects else Actor(kind=ActorKind.PERSON, label="")
    return known[0] if known else Standing(nobody, viewer.tenant_uuid, viewer.tenant, ())


def _without_group_names(way: Way) -> Way:
    """Hide the names of an ancestor's groups, as the access list does."""
    if way.rule != Rule.ANCESTOR:
        return way
    return replace(way, holdings=tuple(h._replace(name="a group there") for h in way.holdings))
