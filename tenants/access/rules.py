"""Gathers the facts of every registered rule in one statement."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS, connection
from django.db.models import Q, QuerySet
from django.db.models.expressions import RawSQL

from .. import SYSTEM_TENANT_UUID
from ..isolation.scopes import STATUSES, TenantRef, unscoped, uuid_of
from ..models import Tenant
from .actors import Actor, ActorKind
from .decisions import Standing
from .permissions import Kind
from .ways import Rule, SystemWay, Way

_DECIDING = unscoped(reason="the access function reads an actor's identities in every tenant")
_COLUMNS = [
    *("uuid", "name", "name_key", "type", "parent_id", "status", "self_managed"),
    "audit_visible_to_ancestors",
]
_ORDER = {rule: position for position, rule in enumerate(Rule)}


class AccessRule(Protocol):
    # An SQL expression of type json over `t`, the tenant's row, `who.account` and `who.identity`.
    facts: str

    def ways(self, facts: Any, actor: Actor, tenant: Tenant) -> Iterable[Way]:
        """The ways in that the facts describe, closed ones included."""

    def entrances(self, actor: Actor) -> Iterable[UUID]:
        """The tenants where this rule may let the actor in, leaving aside their subtrees."""


_rules: list[AccessRule] = []


def register_rule(rule: AccessRule) -> None:
    _rules.append(rule)


def standings(actors: Sequence[Actor], tenant_uuids: Iterable[UUID]) -> list[Standing]:
    """The standing of each actor in each tenant that exists, read from the primary database."""
    columns = [*(f"t.{column}" for column in _COLUMNS), *(f"({rule.facts})" for rule in _rules)]
    with _DECIDING, connection.cursor() as cursor:
        cursor.execute(
            f"SELECT who.position, {', '.join(columns)} FROM tenants_tenant t, "
            "unnest(%s::uuid[], %s::uuid[]) WITH ORDINALITY who(account, identity, position) "
            "WHERE t.uuid = ANY (%s::uuid[])",
            [
                [actor.account_uuid for actor in actors],
                [actor.identity_uuid for actor in actors],
                list(tenant_uuids),
            ],
        )
        rows = cursor.fetchall()
    return [_standing(actors[row[0] - 1], row[1:]) for row in rows]


def _standing(actor: Actor, row: Sequence[Any]) -> Standing:
    tenant = Tenant.from_db(DEFAULT_DB_ALIAS, _COLUMNS, row[: len(_COLUMNS)])
    ways: list[Way] = [SystemWay()] if actor.kind == ActorKind.OPERATOR else []
    for rule, facts in zip(_rules, row[len(_COLUMNS) :], strict=True):
        if facts:
            ways.extend(rule.ways(facts, actor, tenant))
    ways.sort(key=lambda way: _ORDER[way.rule])
    return Standing(actor, tenant.pk, tenant, tuple(ways))


def standing(actor: Actor, tenant: TenantRef) -> Standing:
    uuid = uuid_of(tenant)
    if found := standings([actor], [uuid]):
        return found[0]
    # Only a system administrator is told that a tenant is missing.
    at_root = standings([actor], [SYSTEM_TENANT_UUID])
    ways = [way for each in at_root for way in each.ways if way.rule == Rule.SYSTEM]
    return Standing(actor, uuid, None, tuple(ways))


def entrances(actor: Actor) -> list[Standing]:
    """The actor's standing in each tenant that it enters directly, by name."""
    uuids = {uuid for rule in _rules for uuid in rule.entrances(actor)}
    if actor.kind == ActorKind.OPERATOR:
        uuids.add(SYSTEM_TENANT_UUID)
    found = standings([actor], uuids)
    return sorted(found, key=lambda each: each.tenant.name_key if each.tenant else "")


def reachable_tenants(actor: Actor, permission: str = "Tenant.Get") -> QuerySet[Tenant]:
    """The tenants in which the actor holds a permission that any rule can carry."""
    alone, below = [], Q()
    for each in entrances(actor):
        if each.is_system:
            return Tenant.objects.all()
        if decision := each.decide(permission, subtree=True):
            sees_deleted = decision.permission.kind == Kind.METADATA
            statuses = list(STATUSES if sees_deleted else decision.statuses)
            arguments = [each.tenant_uuid, str(decision.barriers), statuses]
            below |= Q(pk__in=RawSQL("SELECT tenantry_reach(%s, %s, %s)", arguments))
        elif each.may(permission):
            alone.append(each.tenant_uuid)
    return Tenant.objects.filter(Q(pk__in=alone) | below)
