"""The access rules of trust: for a delegate, and for a service that a delegate made."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TypedDict
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS
from django.utils import formats, timezone
from django.utils.translation import gettext as _

from identities.access import IdentityWay, uuid_or_none
from tenants.access import (
    AccessRule,
    Actor,
    ActorKind,
    Holding,
    Permission,
    Rule,
    Source,
    Way,
    covers,
    register_rule,
    registered_permissions,
)
from tenants.access.permissions import EVERYTHING, is_business
from tenants.models import Tenant
from tenants.models.origins import SERVICE, SERVICE_TOKEN

from .models import Grant


def is_delegable(permission: Permission) -> bool:
    """Whether any grant can carry the permission."""
    return permission.delegable and not permission.from_above


def _a_group_gives(permission: Permission, *, in_workspace: bool) -> bool:
    """In a workspace a group gives only business data, and it never gives identity providers."""
    if in_workspace:
        return is_business(permission.domain)
    return permission.domain != "IdentityProvider"


def format_day(instant: datetime) -> str:
    return formats.date_format(timezone.localtime(instant), "j F Y")


@dataclass(frozen=True, kw_only=True)
class TrustWay(IdentityWay):
    rule = Rule.TRUST

    account_uuid: UUID | None
    obstacle: str

    @property
    def permissions(self) -> tuple[str, ...]:
        return self.holdings[0].permissions if self.holdings else ()

    @property
    def delegates(self) -> set[UUID]:
        return {self.account_uuid} if self.account_uuid else set()

    @property
    def path(self) -> str:
        names = {"name": self.subject_name}
        if not self.holdings:
            return self.role
        if self.expires_at is None:
            return _("Administrator of %(name)s, trusted") % names
        day = format_day(self.expires_at)
        return _("Administrator of %(name)s, trusted until %(day)s") % {**names, "day": day}

    def closed(self) -> str:
        return super().closed() or self.obstacle

    def stops(self, permission: Permission) -> str:
        if not is_delegable(permission):
            return f"trust never carries {permission.name}."
        # Judged here, so that a permission's own function cannot go beyond the grant.
        if not covers(self.permissions, permission.name):
            return f"the grant does not name {permission.name}."
        return ""

    def can_pass_on(self, pattern: str, *, subtree: bool, workspace_uuid: UUID | None) -> bool:
        withheld = (
            p.name
            for p in registered_permissions()
            if not is_delegable(p) and _a_group_gives(p, in_workspace=workspace_uuid is not None)
        )
        return super().can_pass_on(
            pattern, subtree=subtree, workspace_uuid=workspace_uuid
        ) and not any(covers([pattern], name) for name in withheld)

    def sources(self) -> list[Source]:
        return [Source(Rule.TRUST, self.subject_uuid, self.identity_uuid, self.expires_at)]


class GrantFacts(TypedDict):
    """A grant and the delegate who uses it, as _GRANT_FACTS gives them."""

    tenant: str  # the UUID of the trusted tenant; `name` and `status` are that tenant's too
    name: str
    status: str
    permissions: list[str] | None  # None once the grant is revoked
    expires_at: str | None
    expired: bool | None
    identity: str | None  # None, like `account`, once the delegate is removed
    account: str | None


class DelegateFacts(GrantFacts):
    administers: bool
    enabled: bool
    may_use_trust: bool


class DelegateMadeFacts(GrantFacts):
    here: bool  # whether the service or token was made in the tenant in question
    may_use_trust: bool | None


_GRANT_FACTS = """
    'tenant', s.uuid, 'name', s.name, 'status', s.status, 'permissions', g.permissions,
    'expires_at', g.expires_at, 'expired', g.expires_at <= statement_timestamp(),
    'identity', i.uuid, 'account', i.account_id
"""
_ADMINISTERS = """EXISTS (
    SELECT FROM identities_membership m JOIN identities_group a ON a.uuid = m.group_id
    WHERE m.tenant_id = i.tenant_id AND m.identity_id = i.uuid
      AND m.workspace_id IS NULL AND a.key = 'administrators')
"""


class DelegateRule(AccessRule[list[DelegateFacts]]):
    """The administrators of a trusted tenant."""

    kinds = (ActorKind.PERSON,)
    only_if = "EXISTS (SELECT FROM trust_grant g WHERE g.tenant_id = t.uuid)"
    lent = True
    facts = f"""
        SELECT json_agg(json_build_object({_GRANT_FACTS}, 'administers', {_ADMINISTERS},
            'enabled', i.is_enabled, 'may_use_trust', i.may_use_trust) ORDER BY s.name_key)
        FROM trust_grant g
        JOIN identities_identity i ON i.tenant_id = g.trusted_id AND i.account_id = who.account
        JOIN tenants_tenant s ON s.uuid = g.trusted_id
        WHERE g.tenant_id = t.uuid
    """
    entrances = f"""
        SELECT g.tenant_id FROM identities_identity i
        JOIN trust_grant g ON g.trusted_id = i.tenant_id
        WHERE i.account_id = who.account AND who.trusted AND i.may_use_trust AND {_ADMINISTERS}
          AND (who.bound IS NULL OR who.bound = i.tenant_id)
          AND (g.expires_at IS NULL OR g.expires_at > statement_timestamp())
    """

    def ways(self, facts: list[DelegateFacts], actor: Actor, tenant: Tenant) -> Iterator[Way]:
        for grant in facts:
            way = _way(grant, tenant)
            if not grant["administers"]:
                obstacle = "only its administrators are trusted."
                way = replace(way, holdings=(), administrator=False, obstacle=obstacle)
            elif not grant["may_use_trust"]:
                way = replace(way, obstacle="an untrusted provider made the identity.")
            elif not actor.trusted:
                way = replace(way, obstacle="the sign-in is from an untrusted provider.")
            covered = actor.bound_tenant_uuid in (None, way.subject_uuid)
            yield replace(way, enabled=grant["enabled"], covered_by_sign_in=covered)

    def subjects(self, tenant: Tenant) -> Iterable[UUID]:
        grants = Grant.objects.using(DEFAULT_DB_ALIAS).filter(tenant=tenant)
        return grants.values_list("trusted", flat=True)

    def outsiders(self, tenant: Tenant) -> Iterable[UUID]:
        return self.subjects(tenant)


class DelegateMadeRule(AccessRule[list[DelegateMadeFacts]]):
    """A service or token that a delegate made stays within the grant, whatever its groups hold."""

    kinds = (ActorKind.SERVICE,)
    facts = f"""
        SELECT json_agg(json_build_object({_GRANT_FACTS}, 'here', o.context_id = t.uuid,
            'may_use_trust', i.may_use_trust))
        FROM tenants_origin o
        JOIN tenants_tenant s ON s.uuid = o.subject_id
        LEFT JOIN trust_grant g ON g.tenant_id = o.context_id AND g.trusted_id = o.subject_id
        LEFT JOIN identities_identity i ON i.uuid = o.identity_uuid
        WHERE o.rule = 'trust' AND (o.model, o.object_uuid) IN (
            ('{SERVICE}', who.identity), ('{SERVICE_TOKEN}', who.token))
    """

    def narrow(self, facts: list[DelegateMadeFacts], way: Way, tenant: Tenant) -> Way:
        delegate_ways = []
        for grant in facts:
            delegate_way = _way(grant, tenant)
            if grant["may_use_trust"] is False:
                delegate_way = replace(
                    delegate_way, obstacle="their provider is no longer trusted."
                )
            not_here = "trust does not cover sub-tenants."
            delegate_ways.append(
                delegate_way if grant["here"] else replace(delegate_way, obstacle=not_here)
            )
        holdings = tuple(holding._replace(subtree=False) for holding in way.holdings)
        expiries = [
            delegate_way.expires_at for delegate_way in delegate_ways if delegate_way.expires_at
        ]
        return replace(
            way,
            holdings=holdings,
            made_through=tuple(delegate_ways),
            expires_at=min(expiries, default=None),
        )


def _way(grant: GrantFacts, tenant: Tenant) -> TrustWay:
    permissions = tuple(grant["permissions"] or ())
    obstacle = ""
    if not permissions:
        obstacle = "the grant has ended."
    elif grant["expired"]:
        obstacle = "the grant has expired."
    elif not tenant.is_active:
        obstacle = f"the trusting tenant is {tenant.status}."
    return TrustWay(
        subject_uuid=UUID(grant["tenant"]),
        subject_name=grant["name"],
        subject_status=grant["status"],
        identity_uuid=uuid_or_none(grant["identity"]),
        account_uuid=uuid_or_none(grant["account"]),
        holdings=(Holding("the grant", permissions),),
        # Under a narrowed grant a delegate neither demotes nor removes administrators.
        administrator=EVERYTHING in permissions,
        expires_at=_datetime_or_none(grant["expires_at"]),
        enabled=True,
        covered_by_sign_in=True,
        obstacle=obstacle,
    )


def _datetime_or_none(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None


register_rule(DelegateRule())
register_rule(DelegateMadeRule())
