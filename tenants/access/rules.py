"""Access rules: how one is written, and how all of them are asked in one statement."""

from collections.abc import Collection, Iterable, Sequence
from functools import cache
from operator import attrgetter
from typing import Any, Generic, TypeVar
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS, ProgrammingError, connection, connections
from django.db.models import Q, QuerySet
from django.db.models.expressions import RawSQL

from .. import SYSTEM_TENANT_UUID
from ..core.registry import Registry
from ..isolation.scopes import STATUSES, TenantRef, unscoped, uuid_of
from ..models import Tenant
from ..models.folding import fold
from .actors import Actor, ActorKind, ActorRef, actor_of
from .db_functions import FactsFunction, clear_usable_cache, drop_facts_functions
from .decisions import Standing
from .permissions import Kind
from .ways import Rule, SystemWay, Way

_ALL_TENANTS = unscoped(reason="the access function reads an actor's identities in every tenant")
_COLUMNS = [
    *("uuid", "name", "name_key", "display_name", "type", "parent_id", "status", "self_managed"),
    "audit_visible_to_ancestors",
]
_PARENT = _COLUMNS.index("parent_id")
_ORDER = {rule: position for position, rule in enumerate(Rule)}
_who_values = attrgetter(
    "account_uuid", "identity_uuid", "token_uuid", "bound_tenant_uuid", "trusted"
)

# The actors in question, as the SQL of every rule sees them.
_WHO = (
    "unnest(%s::uuid[], %s::uuid[], %s::uuid[], %s::uuid[], %s::boolean[]) "
    "WITH ORDINALITY who(account, identity, token, bound, trusted, position)"
)


Facts = TypeVar("Facts")


class AccessRule(Generic[Facts]):
    """One reason to let actors into tenants: a query, and the code that reads its answer.

    Subclass it, set `facts`, override `ways` or `narrow`, and pass an instance to
    `register_rule`. A rule may name the type of its query's JSON, as in
    `AccessRule[list[SupportFacts]]` with a `TypedDict`, so that a type checker finds a wrong key.

    The queries of all rules run as one statement that sees every tenant's rows, so each query must
    filter for itself. They take no parameters, and must not contain `%` or `$$`. They can use:

    - `who.account`: the UUID of a person's account.
    - `who.identity`: the UUID of a service's identity.
    - `who.token`: the UUID of the token that the actor sent.
    - `who.bound`: the UUID of the tenant to which the sign-in or token is limited.
    - `who.trusted`: whether the sign-in may use trust.
    - `t`, the tenant in question, with the columns `uuid`, `name`, `name_key`, `display_name`,
      `type`, `parent_id`, `status`, `self_managed` and `audit_visible_to_ancestors`.

    A UUID that does not apply is NULL.

    Attributes:
        kinds: The kinds of actor that the rule is asked about. By default, people and services.
        facts: A query for one `json` value about `who` and `t`. If it gives no row, NULL or an
            empty value, neither `ways` nor `narrow` is called.
        only_if: A cheap SQL condition on `who` and `t`. Where it is false, `facts` is not run.
        entrances: A query for the UUIDs of the tenants that the rule may let `who` into, without
            their sub-tenants. It cannot use `t`. The tenant switcher and `reachable_tenants` start
            from these, and check each one with `ways`.
        lent: True if an actor may have thousands of entrances, as an agency has clients, and none
            of them includes a subtree. The switcher then searches them instead of listing all.
    """

    kinds: Collection[ActorKind] = (ActorKind.PERSON, ActorKind.SERVICE)
    facts: str
    only_if = "true"
    entrances = ""
    lent = False

    def ways(self, facts: Facts, actor: Actor, tenant: Tenant) -> Iterable[Way]:
        """Return the actor's ways into the tenant, given the decoded answer of `facts`.

        Include those that are closed at present, so that a denial can be explained. This runs on
        every request, so it should not query the database.
        """
        return ()

    def narrow(self, facts: Facts, way: Way, tenant: Tenant) -> Way:
        """Return `way`, or a copy that gives less. It is called for the ways of every rule."""
        return way

    def subjects(self, tenant: Tenant) -> Iterable[UUID]:
        """Return the UUIDs of the tenants whose identities this rule may let into `tenant`.

        The list of who has access looks for people and services only in those tenants.
        """
        return ()

    def outsiders(self, tenant: Tenant) -> Iterable[UUID]:
        """Return those `subjects`, other than `tenant` itself, whose way leads to its data.

        The preview of a change uses them to find whose access the change would end.
        """
        return ()


_rules: Registry[AccessRule] = Registry()


def register_rule(rule: AccessRule) -> None:
    """Add a rule to those that decide every access. Call it once, from `AppConfig.ready()`.

    Run `migrate` after adding a rule or changing its SQL: that stores the rules' SQL as a database
    function. Until then the answers are the same, but slower.
    """
    _rules.add(rule)
    _rules_and_function.cache_clear()


@cache
def _rules_and_function(kind: ActorKind) -> tuple[list[AccessRule], FactsFunction]:
    rules = [rule for rule in _rules.values() if kind in rule.kinds]
    return rules, FactsFunction(_COLUMNS, [(rule.only_if, rule.facts) for rule in rules])


def install_facts_functions(using: str, **kwargs: Any) -> None:
    if using != DEFAULT_DB_ALIAS:
        return
    if "tenants_tenant" not in connection.introspection.table_names():
        drop_facts_functions(connection)  # the migrations have been reversed
        return
    for kind in ActorKind:
        _rules_and_function(kind)[1].install(connection)


def standings(actors: Sequence[Actor], tenant_uuids: Iterable[UUID]) -> list[Standing]:
    """Return the `Standing` of each actor in each of the tenants, in one query.

    A tenant that does not exist is left out. The query goes to the primary database.
    """
    rules = _rules_for(actors)
    columns = [f"t.{column}" for column in _COLUMNS]
    columns += [f"CASE WHEN {rule.only_if} THEN ({rule.facts}) END" for rule in rules]
    with _ALL_TENANTS, connection.cursor() as cursor:
        cursor.execute(
            f"SELECT who.position, {', '.join(columns)} FROM tenants_tenant t, {_WHO} "
            "WHERE t.uuid = ANY (%s::uuid[])",
            [*_who_arrays(actors), list(tenant_uuids)],
        )
        rows = cursor.fetchall()
    return [_standing(actors[row[0] - 1], rules, row[1:]) for row in rows]


def _rules_for(actors: Sequence[Actor]) -> list[AccessRule]:
    kinds = {actor.kind for actor in actors}
    return [rule for rule in _rules.values() if not kinds.isdisjoint(rule.kinds)]


def _who_arrays(actors: Sequence[Actor]) -> list[list[object]]:
    return [list(column) for column in zip(*map(_who_values, actors), strict=True)] or [[]] * 5


def _standing(actor: Actor, rules: list[AccessRule], row: Sequence[Any]) -> Standing:
    tenant = Tenant.from_db(DEFAULT_DB_ALIAS, _COLUMNS, row[: len(_COLUMNS)])
    if actor.only_in_uuid not in (None, tenant.pk):
        return Standing(actor, tenant.pk, tenant, ())
    ways: list[Way] = [SystemWay()] if actor.kind == ActorKind.OPERATOR else []
    answers = zip(rules, row[len(_COLUMNS) :], strict=True)
    known = [(rule, facts) for rule, facts in answers if facts and actor.kind in rule.kinds]
    for rule, facts in known:
        ways.extend(rule.ways(facts, actor, tenant))
    for rule, facts in known:
        ways = [rule.narrow(facts, way, tenant) for way in ways]
    ways.sort(key=lambda way: _ORDER[way.rule])
    return Standing(actor, tenant.pk, tenant, tuple(ways))


def _one_standing(actor: Actor, uuid: UUID) -> Standing | None:
    rules, function = _rules_and_function(actor.kind)
    primary = connections[DEFAULT_DB_ALIAS]
    if not function.is_usable(primary):
        return next(iter(standings([actor], [uuid])), None)
    try:
        with _ALL_TENANTS, primary.cursor() as cursor:
            call = f"SELECT {function.name}(%s, %s, %s, %s, %s, %s)"
            cursor.execute(call, (*_who_values(actor), uuid))
            (row,) = cursor.fetchone()
    except ProgrammingError:
        clear_usable_cache()  # it may have been dropped since it was looked for
        if not primary.get_autocommit():
            raise
        return next(iter(standings([actor], [uuid])), None)
    if row is None:
        return None
    row[0], row[_PARENT] = uuid, row[_PARENT] and UUID(row[_PARENT])
    return _standing(actor, rules, row)


def standing(actor: ActorRef, tenant: TenantRef) -> Standing:
    """Return the `Standing` of an actor, a request or a user in one tenant.

    Unlike `authorize` it refuses nothing and leaves no entry in the tenant's log.
    """
    actor, uuid = actor_of(actor), uuid_of(tenant)
    if found := _one_standing(actor, uuid):
        return found
    # Only a system administrator is told that a tenant is missing.
    at_root = standings([actor], [SYSTEM_TENANT_UUID])
    ways = [way for each in at_root for way in each.ways if way.rule == Rule.SYSTEM]
    return Standing(actor, uuid, None, tuple(ways))


def entrances(actor: Actor, *, most_lent: int | None = None, search: str = "") -> list[Standing]:
    """The actor's standing in each tenant that it enters directly, by name.

    Of the lent ones it takes the first `most_lent` whose name or display name contains `search`.
    """
    uuids = [SYSTEM_TENANT_UUID] if actor.kind == ActorKind.OPERATOR else []
    queries, bounds = [], []
    for rule in _rules_for([actor]):
        if rule.entrances and rule.lent:
            queries.append(
                f"(SELECT uuid FROM tenants_tenant WHERE uuid IN ({rule.entrances}) "
                "AND (strpos(name_key, %s) > 0 "
                "OR strpos(tenantry_fold(display_name), tenantry_fold(%s)) > 0) "
                'ORDER BY tenantry_fold(display_name) COLLATE "C", name_key LIMIT %s)'
            )
            bounds += [search, search, most_lent]
        elif rule.entrances:
            queries.append(f"({rule.entrances})")
    if queries:
        with _ALL_TENANTS, connection.cursor() as cursor:
            union = " UNION ".join(queries)
            cursor.execute(
                f"SELECT found.* FROM {_WHO}, LATERAL ({union}) found",
                [*_who_arrays([actor]), *bounds],
            )
            uuids += [uuid for (uuid,) in cursor.fetchall()]
    found = standings([actor], uuids)
    return sorted(found, key=lambda each: fold(each.tenant.name) if each.tenant else "")


def subjects(tenant: Tenant) -> set[UUID]:
    """The tenants in which everyone who can reach this one has an identity."""
    return {uuid for rule in _rules.values() for uuid in rule.subjects(tenant)}


def outsiders(tenant: Tenant) -> set[UUID]:
    """The other tenants that have a way into this one, whether or not anyone there can use it."""
    return {uuid for rule in _rules.values() for uuid in rule.outsiders(tenant)}


def reachable_tenants(actor: ActorRef, permission: str = "Tenant.Get") -> QuerySet[Tenant]:
    """Return the tenants in which an actor, a request or a user holds a permission, by any rule."""
    return reachable_from(entrances(actor_of(actor)), permission)


def reachable_from(found: Iterable[Standing], permission: str = "Tenant.Get") -> QuerySet[Tenant]:
    """`reachable_tenants`, for a caller that has the actor's `entrances` already."""
    alone, below = [], Q()
    for each in found:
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
