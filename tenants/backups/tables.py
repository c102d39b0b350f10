"""The database's tables and sequences, as PostgreSQL itself describes them.

Every name here was quoted by the server. None that comes from a backup is ever put into SQL.
"""

from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from django.conf import settings
from django.db import connection, transaction

from ..isolation import unscoped

# Of a relation `c`: those on the search path or owned by this role, but not an extension's.
_IS_OURS = """
    c.relpersistence <> 't'
    AND c.relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)
    AND (pg_table_is_visible(c.oid) OR pg_has_role(c.relowner, 'USAGE'))
    AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid
                    AND deptype = 'e')
"""
_TABLES = f"""
    SELECT c.oid::regclass::text, c.relrowsecurity, (
        SELECT json_object_agg(quote_ident(attname), format_type(atttypid, atttypmod))
        FROM pg_attribute
        WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '')
    FROM pg_class c WHERE c.relkind = 'r' AND {_IS_OURS} ORDER BY 1
"""
_WITH_OTHER_POLICIES = f"""
    SELECT c.oid::regclass::text FROM pg_class c
    WHERE c.relkind = 'r' AND {_IS_OURS} AND row_security_active(c.oid) AND (
        NOT tenantry_is_guarded(c.oid)
        OR EXISTS (SELECT FROM pg_policy WHERE polrelid = c.oid AND polcmd IN ('r', '*')
                   AND NOT polpermissive))
"""
# A sequence is known by the column that it fills, since renaming a table leaves its name behind.
_SEQUENCES = f"""
    SELECT coalesce(d.refobjid::regclass || '.' || a.attname, c.oid::regclass::text),
           c.oid::regclass::text, s.seqincrement
    FROM pg_class c JOIN pg_sequence s ON s.seqrelid = c.oid
    LEFT JOIN pg_depend d ON d.classid = 'pg_class'::regclass AND d.objid = c.oid
                         AND d.deptype IN ('a', 'i')
    LEFT JOIN pg_attribute a ON a.attrelid = d.refobjid AND a.attnum = d.refobjsubid
    WHERE {_IS_OURS} AND d.refobjid IS DISTINCT FROM 'django_migrations'::regclass
"""
# Pairs of statements: one takes away what would refuse or rewrite a loaded row, one puts it back.
_GUARDS = f"""
    WITH ours AS (
        SELECT c.oid, c.relkind, c.relforcerowsecurity, 'ALTER TABLE ' || c.oid::regclass AS altered
        FROM pg_class c WHERE c.relkind IN ('r', 'p') AND {_IS_OURS})
    SELECT format('%s NO FORCE ROW LEVEL SECURITY', altered),
           format('%s FORCE ROW LEVEL SECURITY', altered)
    FROM ours WHERE relforcerowsecurity
    UNION ALL
    SELECT format('%s DISABLE TRIGGER %I', altered, tgname),
           format('%s ENABLE %s TRIGGER %I', altered,
                  CASE tgenabled WHEN 'A' THEN 'ALWAYS' END, tgname)
    FROM ours JOIN pg_trigger ON tgrelid = ours.oid
    WHERE relkind = 'r' AND NOT tgisinternal AND tgenabled IN ('O', 'A')
    UNION ALL
    SELECT format('%s DROP CONSTRAINT %I', altered, conname),
           format('%s ADD CONSTRAINT %I %s', altered, conname, pg_get_constraintdef(k.oid))
    FROM ours JOIN pg_constraint k ON conrelid = ours.oid WHERE contype = 'f' AND conparentid = 0
"""
_NO_TIMEOUTS_AND_EXACT_FORMATS = """
    SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0;
    SET LOCAL DateStyle = ISO; SET LOCAL IntervalStyle = postgres; SET LOCAL extra_float_digits = 3
"""


@dataclass(frozen=True)
class Table:
    name: str
    is_guarded: bool
    columns: dict[str, str]

    def read(self) -> Generator[bytes, None, None]:
        """Each row as a line of COPY text."""
        statement = f"COPY {self.name} ({', '.join(self.columns)}) TO STDOUT"
        with connection.cursor() as cursor, cursor.copy(statement) as rows:
            yield from map(bytes, rows)

    def load(self, text: Iterable[bytes]) -> int:
        with connection.cursor() as cursor:
            with cursor.copy(f"COPY {self.name} ({', '.join(self.columns)}) FROM STDIN") as rows:
                for chunk in text:
                    rows.write(chunk)
            return int(cursor.rowcount)

    def count(self, at_most: int) -> int:
        return int(
            _fetch_all(f"SELECT count(*) FROM (SELECT FROM {self.name} LIMIT {at_most}) t")[0][0]
        )


@contextmanager
def unscoped_transaction(*, snapshot: bool = False) -> Iterator[None]:
    """One transaction over every tenant's rows."""
    with unscoped(reason="a backup holds every tenant"), transaction.atomic(durable=True):
        if snapshot:
            run("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        run(_NO_TIMEOUTS_AND_EXACT_FORMATS)
        yield


def tables() -> list[Table]:
    """All but the caches, and the record of migrations, which the target writes for itself."""
    caches = [
        c.get("LOCATION") for c in settings.CACHES.values() if "Database" in str(c["BACKEND"])
    ]
    left_out = ("django_migrations", *caches)
    found = [
        Table(name, guarded, dict(sorted(columns.items())))
        for name, guarded, columns in _fetch_all(_TABLES)
        if columns
    ]
    return [table for table in found if table.name not in left_out]


def with_other_policies() -> list[str]:
    """Tables with a policy that even the scope of every tenant may not satisfy."""
    return [name for (name,) in _fetch_all(_WITH_OTHER_POLICIES)]


def lock(found: Iterable[Table], mode: str) -> None:
    run(f"LOCK {', '.join(table.name for table in found)} IN {mode} MODE")


def next_values() -> dict[str, int]:
    return {
        key: _fetch_all(f"SELECT last_value + is_called::int * {step} FROM {name}")[0][0]
        for key, name, step in _fetch_all(_SEQUENCES)
    }


def restart_sequences(values: dict[str, int]) -> None:
    """Unlike setval(), this rolls back with its transaction."""
    for key, name, _step in _fetch_all(_SEQUENCES):
        if key in values:
            run(f"ALTER SEQUENCE {name} RESTART WITH {int(values[key])}")


@contextmanager
def guards_disabled() -> Iterator[None]:
    """Call in a transaction, so that no other session ever sees a table without its guards.

    Putting a foreign key back checks every row against it.
    """
    pairs = _fetch_all(_GUARDS)
    run("; ".join(lift for lift, _restore in pairs))
    yield
    run("; ".join(restore for _lift, restore in reversed(pairs)))


def run(statement: str) -> None:
    with connection.cursor() as cursor:
        cursor.execute(statement)


def _fetch_all(query: str) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(query)
        return list(cursor.fetchall())
