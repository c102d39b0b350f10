"""The ways in which the product is broken on purpose. Each is a label and a context manager."""

import ast
import inspect
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from operator import attrgetter
from types import CodeType
from unittest.mock import patch

from django.db import connection

from tenants.access import rules

# Every condition in these functions is disabled in turn.
CONDITIONS = {
    "identities.access": [
        *("IdentityWay.closed", "MemberWay.closed", "MemberWay.stops", "Barrier.stops"),
        *("AncestorWay.inside", "AncestorWay.stops", "IdentityRule.ways"),
        *("_administers_system", "_way"),
    ],
    "trust.permissions": ["_own_administrators_only", "_people_only"],
    "trust.access": [
        *("is_delegable", "TrustWay.closed", "TrustWay.stops"),
        *("TrustWay.can_pass_on", "DelegateRule.ways", "_way"),
        "DelegateMadeRule.narrow",
    ],
    "tenants.access.decisions": [
        *("Standing.open_ways", "Standing.ways_inside", "Standing.is_administrator"),
        *("Standing.decide", "Standing._holdings", "Decision.barriers"),
    ],
    "tenants.access.rules": ["_standing"],
    "tenants.access.ways": ["Way.can_pass_on"],
}
# Each of these is made to do nothing.
HANDLERS = {
    "bridges.handlers": [
        *("create_identity", "revoke_for_stakeholder", "revoke_for_identities"),
        *("move_invitations_to_new_account", "leave_every_bridge"),
    ],
    "identities.handlers": ["_remove_identities"],
    "identities.provisioning.handlers": ["_leave_tombstones", "_end_personal_tokens"],
    "tenants.access.ways": ["Way.closed", "Way.stops"],
    "trust.handlers": ["end_trust_on_both_sides"],
    "tenants.changes.origins": ["end", "remember"],
    "tenants.services.moves": ["end_closed_ways"],
}
# A rule, a condition in its SQL, and what replaces it.
SQL = [
    ("IdentityRule", "i.account_id = who.account OR", "true OR"),
    ("IdentityRule", "c.descendant_id = t.uuid", "c.depth = 0"),
    ("IdentityRule", "m.identity_id = i.uuid", "true"),
    ("IdentityRule", "c.barrier & 1 = 1", "false"),
    ("IdentityRule", "p.depth < c.depth", "true"),
    ("IdentityRule", "h.status <> 'active'", "false"),
    ("IdentityRule", "NOT h.is_enabled", "false"),
    ("IdentityRule", "AND b.self_managed", "AND true"),
    ("IdentityRule", "o.expires_at <= statement_timestamp()", "false"),
    ("IdentityRule", "side.status <> 'active'", "false"),
    ("IdentityRule", "down.descendant_id = o.context_id", "true"),
    ("IdentityRule", "down.barrier = 0", "true"),
    ("DelegateRule", "g.tenant_id = t.uuid", "true"),
    ("DelegateRule", "i.tenant_id = g.trusted_id", "true"),
    ("DelegateRule", "m.identity_id = i.uuid", "true"),
    ("DelegateRule", "i.account_id = who.account", "true"),
    ("DelegateRule", "m.workspace_id IS NULL", "true"),
    ("DelegateRule", "a.key = 'administrators'", "true"),
    ("DelegateRule", "g.expires_at <= statement_timestamp()", "false"),
    ("DelegateMadeRule", "o.context_id = t.uuid", "true"),
    ("DelegateMadeRule", "g.tenant_id = o.context_id", "true"),
    ("DelegateMadeRule", "g.trusted_id = o.subject_id", "true"),
    ("DelegateMadeRule", "o.rule = 'trust'", "false"),
]
# These change only a reason's wording, or repeat what another condition has settled.
HARMLESS = (
    "decide: `tuple(reasons)` is False",
    "decide: `('No rule gives a way in.',)` is False",
    "decide: `subtree` is False",
    "decide: `way.rule == Rule.ANCESTOR` is False",
    "decide: `h.workspace_uuid` is True",
    "is_administrator: `way.holdings` is True",
    "_standing: `actor.kind in rule.kinds` is True",
)
TABLES = ["identities_identity", "tenants_event", "testapp_order"]


def all_mutants():
    for module, names in CONDITIONS.items():
        for name in names:
            found = _conditions_of(import_module(module), name)
            yield from (mutant for mutant in found if not mutant[0].endswith(HARMLESS))
    for module, names in HANDLERS.items():
        for name in names:
            yield f"{module}.{name} does nothing", partial(_idle, import_module(module), name)
    for rule, old, new in SQL:
        yield f"{rule}: {old} is {new}", partial(_other_sql, rule, old, new)
    for command in ("select", "insert", "update", "delete"):
        yield f"{TABLES[-1]} lets any {command} through", partial(_open_policy, TABLES[-1], command)
        yield f"{TABLES[-1]} has no {command} policy", partial(_drop_policy, TABLES[-1], command)
    for table in TABLES:
        yield f"{table} has no row security", partial(_no_security, table)


def _function(module, name):
    found = attrgetter(name)(module)
    return inspect.unwrap(found.fget if isinstance(found, property) else found)


def _conditions_of(module, name):
    """An `if` is made false, and each side of an `and` or `or` is made to decide nothing."""
    function = _function(module, name)
    for position in range(len(_conditions(module, function)[1])):
        tree, conditions = _conditions(module, function)
        node, replace, value = conditions[position]
        label = f"{module.__name__}.{name}: `{ast.unparse(node)[:70]}` is {value}"
        # The original stays as dead code, so that the function keeps its free variables.
        replace(ast.IfExp(ast.Constant(True), ast.Constant(value), node))
        compiled = compile(ast.fix_missing_locations(tree), module.__file__, "exec")
        yield label, partial(_running, function, _code_named(compiled, name))


def _conditions(module, function):
    tree, found = ast.parse(inspect.getsource(module)), []
    lines, first = inspect.getsourcelines(function)
    for node in ast.walk(tree):
        if not first <= getattr(node, "lineno", 0) < first + len(lines):
            continue
        for loop in getattr(node, "generators", ()):
            found += [
                (test, partial(loop.ifs.__setitem__, index), True)
                for index, test in enumerate(loop.ifs)
                if not isinstance(test, ast.BoolOp)
            ]
        if isinstance(node, ast.If) and not isinstance(node.test, ast.BoolOp):
            found.append((node.test, partial(setattr, node, "test"), False))
        elif isinstance(node, ast.IfExp) and not isinstance(node.test, ast.BoolOp):
            found += [(node.test, partial(setattr, node, "test"), each) for each in (False, True)]
        # `x or ()` decides nothing.
        elif isinstance(node, ast.BoolOp) and ast.unparse(node.values[-1]) != "()":
            neutral = isinstance(node.op, ast.And)
            found += [
                (value, partial(node.values.__setitem__, index), neutral)
                for index, value in enumerate(node.values)
            ]
    return tree, found


def _code_named(code, name):
    for part in name.split("."):
        code = next(c for c in code.co_consts if isinstance(c, CodeType) and c.co_name == part)
    return code


@contextmanager
def _running(function, code):
    usual, function.__code__ = function.__code__, code
    try:
        yield
    finally:
        function.__code__ = usual


def _idle(module, name):
    return _running(_function(module, name), (lambda *arguments, **options: None).__code__)


@contextmanager
def _other_sql(name, old, new):
    (rule,) = [rule for rule in rules._rules.values() if type(rule).__name__ == name]
    assert old in rule.facts
    with patch.object(rule, "facts", rule.facts.replace(old, new)):
        rules._rules_and_function.cache_clear()
        yield
    rules._rules_and_function.cache_clear()


@contextmanager
def _altered(table, statement):
    with connection.cursor() as cursor:
        cursor.execute(statement)
    yield
    with connection.cursor() as cursor:
        cursor.execute("SELECT tenantry_guard(%s)", [table])


def _open_policy(table, command):
    clause = "WITH CHECK" if command == "insert" else "USING"
    return _altered(table, f"ALTER POLICY tenantry_{command} ON {table} {clause} (true)")


def _drop_policy(table, command):
    return _altered(table, f"DROP POLICY tenantry_{command} ON {table}")


def _no_security(table):
    return _altered(table, f"ALTER TABLE {table} DISABLE ROW LEVEL SECURITY")
