"""The access rule for an actor's own identities: as system administrator, member or ancestor."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypedDict
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS
from django.utils.translation import gettext as _

from tenants import SYSTEM_TENANT_UUID
from tenants.access import (
    AccessRule,
    Actor,
    Holding,
    Kind,
    Permission,
    Rule,
    Source,
    Way,
    register_rule,
)
from tenants.access.ways import SystemWay
from tenants.changes.origins import BRIDGE, lapsed_sql
from tenants.models import Closure, Tenant

from .models import Group, Identity


@dataclass(frozen=True, kw_only=True)
class IdentityWay(Way):
    """A way that starts at one of the actor's identities."""

    subject_status: str
    enabled: bool
    covered_by_sign_in: bool
    lapsed: bool = False

    @property
    def role(self) -> str:
        text = _("Administrator of %s") if self.administrator else _("Member of %s")
        return text % self.subject_name

    def closed(self) -> str:
        if not self.covered_by_sign_in:
            return "the sign-in is for another tenant."
        if not self.enabled:
            return "the identity is disabled."
        if self.subject_status != Tenant.Status.ACTIVE:
            return f"that tenant is {self.subject_status}."
        if self.lapsed:
            return "the outsider who made this service has no way in at present."
        return super().closed()


@dataclass(frozen=True, kw_only=True)
class MemberWay(IdentityWay):
    rule = Rule.MEMBER

    homes: tuple[UUID, ...]
    home_inactive: bool
    disabled_at_home: bool

    @property
    def path(self) -> str:
        return self.role

    def starts_in(self, tenant_uuid: UUID) -> bool:
        return tenant_uuid in (self.subject_uuid, *self.homes)

    def closed(self) -> str:
        if self.home_inactive:
            # Unnamed: through nested bridges it may be a tenant that this one does not know of.
            return "a home tenant is not active."
        if self.disabled_at_home:
            return "the identity in the home tenant is disabled."
        return super().closed()

    def stops(self, permission: Permission) -> str:
        if permission.from_above:
            return f"only an ancestor holds {permission.name}."
        return super().stops(permission)

    def sources(self) -> list[Source]:
        return [Source(BRIDGE, home, self.identity_uuid) for home in self.homes]


class Barrier(NamedTuple):
    """A self-managed tenant on the path down to the context tenant."""

    name: str
    levels_above: int
    audit_visible: bool

    def stops(self, kind: Kind) -> bool:
        if kind == Kind.METADATA:
            return False
        if kind == Kind.AUDIT:
            return not self.audit_visible
        if kind == Kind.LIFECYCLE:
            return self.levels_above > 0
        return True


@dataclass(frozen=True, kw_only=True)
class AncestorWay(IdentityWay):
    rule = Rule.ANCESTOR

    depth: int
    barriers: tuple[Barrier, ...]
    context_deleted: bool

    @property
    def inside(self) -> bool:
        return not (self.barriers or self.context_deleted)

    @property
    def path(self) -> str:
        names = {"role": self.role, "barrier": self.barriers[0].name if self.barriers else ""}
        if self.barriers:
            return _("%(role)s, above the barrier of %(barrier)s") % names
        if self.depth == 1:
            return _("%(role)s, the parent") % names
        return _("%(role)s, %(levels)d levels up") % {**names, "levels": self.depth}

    def closed(self) -> str:
        return super().closed() or ("" if self.holdings else "no group there has subtree reach.")

    def stops(self, permission: Permission) -> str:
        if self.context_deleted and permission.kind not in (Kind.METADATA, Kind.LIFECYCLE):
            return "the tenant is deleted."
        for barrier in self.barriers:
            if barrier.stops(permission.kind):
                return f"the barrier of {barrier.name} lies between."
        return super().stops(permission)

    def sources(self) -> list[Source]:
        return [Source(Rule.ANCESTOR, self.subject_uuid, self.identity_uuid)]


# About the identity `{i}`. A person's place in a bridge is no better than their place at home.
DISABLED_AT_HOME = """cardinality({i}.homes) > 0 AND EXISTS (
    SELECT FROM identities_identity h
    WHERE h.account_id = {i}.account_id AND h.tenant_id = ANY ({i}.homes) AND NOT h.is_enabled)"""


# JSON arrays of a fixed length. They arrive as lists, and are only ever unpacked.
GroupFacts = tuple[str, str, list[str], str, str | None]  # name, key, permissions, reach, workspace
BarrierFacts = tuple[str, int, bool]  # the fields of Barrier


class IdentityFacts(TypedDict):
    """One of the actor's identities in the tenant or above it, as IdentityRule's SQL gives it."""

    uuid: str
    tenant: str  # the UUID of the identity's tenant; `name` and `status` are that tenant's too
    name: str
    status: str
    depth: int  # how many levels that tenant is above the one in question
    enabled: bool
    homes: list[str]
    groups: list[GroupFacts] | None
    barriers: list[BarrierFacts] | None
    home_inactive: bool
    disabled_at_home: bool
    lapsed: bool


class IdentityRule(AccessRule[list[IdentityFacts]]):
    facts = f"""
        SELECT json_agg(json_build_object(
            'uuid', i.uuid, 'tenant', s.uuid, 'name', s.name, 'status', s.status,
            'depth', c.depth, 'enabled', i.is_enabled, 'homes', i.homes,
            'groups', (
                SELECT json_agg(json_build_array(
                    g.name, g.key, g.permissions, g.reach, m.workspace_id) ORDER BY g.name)
                FROM identities_membership m JOIN identities_group g ON g.uuid = m.group_id
                WHERE m.tenant_id = i.tenant_id AND m.identity_id = i.uuid),
            'barriers', CASE WHEN c.barrier & 1 = 1 THEN (
                SELECT json_agg(json_build_array(b.name, p.depth, b.audit_visible_to_ancestors)
                                ORDER BY p.depth DESC)
                FROM tenants_closure p JOIN tenants_tenant b ON b.uuid = p.ancestor_id
                WHERE p.descendant_id = t.uuid AND p.depth < c.depth AND b.self_managed) END,
            'home_inactive', cardinality(i.homes) > 0 AND EXISTS (
                SELECT FROM tenants_tenant h
                WHERE h.uuid = ANY (i.homes) AND h.status <> 'active'),
            'disabled_at_home', {DISABLED_AT_HOME.format(i="i")},
            'lapsed', i.account_id IS NULL AND {lapsed_sql(Identity, "i.uuid")}
        ) ORDER BY c.depth)
        FROM identities_identity i
        JOIN tenants_closure c ON c.ancestor_id = i.tenant_id AND c.descendant_id = t.uuid
        JOIN tenants_tenant s ON s.uuid = i.tenant_id
        WHERE i.account_id = who.account OR i.uuid = who.identity
    """
    entrances = """
        SELECT i.tenant_id FROM identities_identity i
        WHERE (i.account_id = who.account OR i.uuid = who.identity)
          AND (who.bound IS NULL OR who.bound = ANY (i.tenant_id || i.homes))
    """

    def ways(self, facts: list[IdentityFacts], actor: Actor, tenant: Tenant) -> Iterator[Way]:
        for identity in facts:
            if _administers_system(identity, actor):
                yield SystemWay(identity_uuid=UUID(identity["uuid"]))
            elif identity["depth"] == 0 or not tenant.is_bridge:
                yield _way(identity, actor, tenant)

    def subjects(self, tenant: Tenant) -> Iterable[UUID]:
        paths = Closure.objects.using(DEFAULT_DB_ALIAS).filter(descendant=tenant)
        return paths.values_list("ancestor", flat=True)

    def outsiders(self, tenant: Tenant) -> Iterable[UUID]:
        paths = Closure.objects.using(DEFAULT_DB_ALIAS).filter(descendant=tenant, depth__gt=0)
        return paths.filter(barrier=0).values_list("ancestor", flat=True)


def _administers_system(identity: IdentityFacts, actor: Actor) -> bool:
    """Whatever reach the system's Administrators group has been given."""
    return (
        UUID(identity["tenant"]) == SYSTEM_TENANT_UUID
        and actor.is_person
        and actor.bound_tenant_uuid in (None, SYSTEM_TENANT_UUID)
        and identity["enabled"]
        and any(
            key == Group.Key.ADMINISTRATORS and workspace is None
            for _name, key, _permissions, _reach, workspace in identity["groups"] or ()
        )
    )


class _WayFields(TypedDict):
    """The arguments that MemberWay and AncestorWay have in common."""

    subject_uuid: UUID
    subject_name: str
    subject_status: str
    identity_uuid: UUID
    holdings: tuple[Holding, ...]
    administrator: bool
    enabled: bool
    lapsed: bool
    covered_by_sign_in: bool


def _way(identity: IdentityFacts, actor: Actor, tenant: Tenant) -> IdentityWay:
    subject, homes = UUID(identity["tenant"]), tuple(map(UUID, identity["homes"]))
    holdings, administrator = [], False
    for name, key, permissions, reach, workspace in identity["groups"] or ():
        subtree = reach == Group.Reach.SUBTREE and workspace is None
        if subtree or identity["depth"] == 0:
            holdings.append(Holding(name, tuple(permissions), subtree, uuid_or_none(workspace)))
            administrator |= key == Group.Key.ADMINISTRATORS and workspace is None
    shared: _WayFields = {
        "subject_uuid": subject,
        "subject_name": identity["name"],
        "subject_status": identity["status"],
        "identity_uuid": UUID(identity["uuid"]),
        "holdings": tuple(holdings),
        "administrator": administrator and actor.is_person,
        "enabled": identity["enabled"],
        "lapsed": identity["lapsed"],
        "covered_by_sign_in": actor.bound_tenant_uuid in (None, subject, *homes),
    }
    if identity["depth"] == 0:
        return MemberWay(
            **shared,
            homes=homes,
            home_inactive=identity["home_inactive"],
            disabled_at_home=identity["disabled_at_home"],
        )
    return AncestorWay(
        **shared,
        depth=identity["depth"],
        barriers=tuple(Barrier(*barrier) for barrier in identity["barriers"] or ()),
        context_deleted=tenant.is_deleted,
    )


def uuid_or_none(text: str | None) -> UUID | None:
    return UUID(text) if text else None


register_rule(IdentityRule())
