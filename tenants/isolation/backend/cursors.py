"""Cursors that tell PostgreSQL the scope each time they run a statement.

The setting is local to the transaction, so it leaves nothing on a pooled connection. Inside a
transaction it is sent even when there is no scope, because an earlier one is still in force.
"""

import functools
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any, Self

import psycopg
from psycopg.abc import Params
from psycopg.pq import TransactionStatus
from psycopg.sql import Composable

from ..scopes import current_scope

_SET = "SET LOCAL app.tenant_uuid = "
_POSITIONAL = (list, tuple)

# These read no rows, and fail inside the transaction that a second statement would imply.
_NON_TRANSACTIONAL = re.compile(
    r"""(?:\s|--[^\n]*\n|/\*.*?\*/)*+(?:
        VACUUM | CLUSTER | REINDEX | DISCARD | ALTER\s+SYSTEM
        | (?:CREATE|ALTER|DROP)\s+(?:DATABASE|TABLESPACE|SUBSCRIPTION)
        | (?:CREATE|DROP)\s+(?:UNIQUE\s+)?INDEX\s+CONCURRENTLY
        | ALTER\s+TABLE\s[^;]*\sDETACH\s+PARTITION\s+\S+\s+CONCURRENTLY
    )\b""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)

if TYPE_CHECKING:
    _Cursor = psycopg.Cursor[Any]
else:
    _Cursor = object


class _SetBeforehand(_Cursor):
    """Sends the scope as a statement of its own, for protocols that allow only one a message."""

    def execute(self, query: Any, params: "Params | None" = None, **options: Any) -> Self:
        with self._with_setting(self._setting_for(query)):
            return super().execute(query, params, **options)

    def executemany(self, query: Any, params_seq: Iterable[Params], **options: Any) -> None:
        with self._with_setting(self._setting_for(query)):
            super().executemany(query, params_seq, **options)

    def stream(self, query: Any, params: "Params | None" = None, **options: Any) -> Iterator[Any]:
        with self._with_setting(self._setting_for(query)):
            yield from super().stream(query, params, **options)

    @contextmanager
    def copy(self, statement: Any, params: "Params | None" = None, **options: Any) -> Iterator[Any]:
        with (
            self._with_setting(self._setting_for(statement)),
            super().copy(statement, params, **options) as copy,
        ):
            yield copy

    def _setting_for(self, query: object) -> str | None:
        """The value to send ahead of this statement, or None to send the statement bare."""
        scope = current_scope()
        pgconn = self.connection.pgconn
        # In a pipeline the status lags behind the statements sent, so nothing may rest on it.
        status = None if pgconn.pipeline_status else pgconn.transaction_status
        if status == TransactionStatus.IDLE:
            if scope is None or _NON_TRANSACTIONAL.match(self._text_of(query)):
                return None
        elif status == TransactionStatus.INERROR:
            return None
        return scope.setting if scope else ""

    def _text_of(self, query: object) -> str:
        if isinstance(query, str):
            return query
        return query.as_string(self) if isinstance(query, Composable) else ""

    @contextmanager
    def _with_setting(self, setting: str | None) -> Iterator[None]:
        if setting is None:
            yield
            return
        connection, pgconn = self.connection, self.connection.pgconn
        idle = pgconn.transaction_status == TransactionStatus.IDLE or pgconn.pipeline_status
        with connection.transaction() if idle and connection.autocommit else nullcontext():
            self._send(setting)
            yield

    def _send(self, setting: str) -> None:
        with psycopg.ClientCursor(self.connection) as cursor:
            cursor.execute(_SET + "%s", [setting])


class _SetInMessage(_SetBeforehand):
    """Puts the scope in the statement's own message, which costs no round trip."""

    def execute(self, query: Any, params: "Params | None" = None, **options: Any) -> Self:
        if not isinstance(query, str) and isinstance(query, Composable):  # the second is slow
            query = query.as_string(self)
        if not isinstance(query, str) or self.connection.pgconn.pipeline_status:
            return super().execute(query, params, **options)
        run = super(_SetBeforehand, self).execute
        setting = self._setting_for(query)
        if setting is None:
            return run(query, params, **options)
        if isinstance(params, _POSITIONAL):
            # As a parameter, the tenant stays out of the text by which psycopg caches its parsing.
            run(f"{_SET}%s; {query}", (setting, *params), **options)
        else:
            quoted = setting.replace("'", "''")
            run(f"{_SET}'{quoted}'; {query}", params, **options)
        self.nextset()
        return self


class _SetOnFetch(_SetBeforehand):
    """A named cursor's query runs as it is fetched, so each fetch restores the opening scope."""

    itersize: int
    _opening_setting = ""

    def execute(self, query: Any, params: "Params | None" = None, **options: Any) -> Self:
        scope = current_scope()
        self._opening_setting = scope.setting if scope else ""
        return super().execute(query, params, **options)

    def fetchone(self) -> Any:
        self._resume()
        return super().fetchone()

    def fetchmany(self, size: int = 0) -> list[Any]:
        self._resume()
        return super().fetchmany(size)

    def fetchall(self) -> list[Any]:
        self._resume()
        return super().fetchall()

    def scroll(self, value: int, mode: str = "relative") -> None:
        self._resume()
        super().scroll(value, mode)

    def __iter__(self) -> Any:
        while rows := self.fetchmany(self.itersize):
            yield from rows

    def __next__(self) -> Any:
        if (row := self.fetchone()) is None:
            raise StopIteration
        return row

    def _resume(self) -> None:
        # Outside a transaction the cursor is a held one, whose rows were fixed when it was opened.
        if self.connection.pgconn.transaction_status == TransactionStatus.INTRANS:
            self._send(self._opening_setting)


def as_scoped_cursor(cursor: Any) -> Any:
    """Return the cursor if it sends the scope, and otherwise a replacement that does.

    Django picks the class of a named cursor itself, so it can only be replaced afterwards.
    """
    if isinstance(cursor, _SetBeforehand) or not isinstance(cursor, psycopg.Cursor):
        return cursor
    options = {}
    if isinstance(cursor, psycopg.ServerCursor):
        options = {"name": cursor.name, "scrollable": False, "withhold": cursor.withhold}
    made: type = type(cursor)
    replacement = scoped_cursor_class(made)(cursor.connection, **options)
    replacement._adapters = cursor.adapters
    psycopg.Cursor.close(cursor)  # a named cursor's close() would ask the server whether it exists
    return replacement


@functools.lru_cache(maxsize=32)  # bounded, since an engine may make a class for each connection
def scoped_cursor_class(cursor_class: type) -> type:
    """The subclass of a psycopg cursor class that sends the scope."""
    if issubclass(cursor_class, _SetBeforehand):
        return cursor_class
    mixin: type = _SetBeforehand
    if issubclass(cursor_class, psycopg.ServerCursor):
        mixin = _SetOnFetch
    elif issubclass(cursor_class, psycopg.ClientCursor):
        mixin = _SetInMessage
    return type(f"Scoped{cursor_class.__name__}", (mixin, cursor_class), {})
