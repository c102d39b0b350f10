"""Checks and repairs the closure table, which goes wrong only if its triggers were switched off."""

from dataclasses import dataclass

from django.db import connection
from django.utils.translation import gettext as _

from .. import SYSTEM_TENANT_UUID
from ..access import Actor
from ..changes import Lock, change

# Only tenants that descend from the root are climbed, so a cycle cannot make this endless.
_COMPARED = """
    WITH RECURSIVE rooted(uuid) AS (
        SELECT uuid FROM tenants_tenant WHERE parent_id IS NULL
        UNION ALL
        SELECT t.uuid FROM rooted JOIN tenants_tenant t ON t.parent_id = rooted.uuid
    ), expected(ancestor_id, descendant_id, depth, barrier, descendant_status) AS (
        SELECT uuid, uuid, 0, 0, status FROM rooted JOIN tenants_tenant USING (uuid)
        UNION ALL
        SELECT t.parent_id, e.descendant_id, e.depth + 1, e.barrier | t.self_managed::int,
               e.descendant_status
        FROM expected e JOIN tenants_tenant t ON t.uuid = e.ancestor_id
        WHERE t.parent_id IS NOT NULL
    ), stored AS (
        SELECT ancestor_id, descendant_id, depth, barrier, descendant_status FROM tenants_closure
    ), missing AS (TABLE expected EXCEPT TABLE stored
    ), wrong AS (TABLE stored EXCEPT TABLE expected)
"""
_COUNT = """
    SELECT (SELECT count(*) FROM expected), (SELECT count(*) FROM missing),
           (SELECT count(*) FROM wrong),
           ARRAY(SELECT name FROM tenants_tenant t
                 WHERE NOT EXISTS (SELECT FROM rooted WHERE uuid = t.uuid) ORDER BY name)
"""
_DELETE = """
    DELETE FROM tenants_closure c USING wrong w
    WHERE (c.ancestor_id, c.descendant_id) = (w.ancestor_id, w.descendant_id)
"""
_INSERT = """
    INSERT INTO tenants_closure (ancestor_id, descendant_id, depth, barrier, descendant_status)
    TABLE missing
"""


@dataclass(frozen=True)
class ClosureReport:
    paths: int
    missing: int
    wrong: int
    unrooted: list[str]  # names; only a person can say where these belong

    @property
    def rows_differ(self) -> bool:
        return bool(self.missing or self.wrong)


def check_closure() -> ClosureReport:
    """Compare the table with the parent column, in one statement and so in one snapshot."""
    with connection.cursor() as cursor:
        cursor.execute(_COMPARED + _COUNT)
        return ClosureReport(*cursor.fetchone())


def repair_closure(*, actor: Actor) -> ClosureReport:
    """Rewrite the rows that differ, and return what was found."""
    with change(actor, "Tenant.Update", SYSTEM_TENANT_UUID, lock=Lock.CLOSING) as c:
        if not c.by_system:
            raise c.standing.deny("Tenant.Update", _("Only a system administrator repairs it."))
        report = check_closure()
        if report.rows_differ:
            with connection.cursor() as cursor:
                cursor.execute(_COMPARED + _DELETE)
                cursor.execute(_COMPARED + _INSERT)
            c.record("ClosureRepairedEvent", {"missing": report.missing, "wrong": report.wrong})
        return report
