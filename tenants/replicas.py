"""Reads of business data from a streaming replica, but never from one that is behind.

Before its first such read, a block asks the primary how far it has committed, and uses a replica
only once that has replayed as far. So a replica shows nothing that the primary would not have
shown when the block began, be it a deleted row or the far side of a raised barrier.
"""

import functools
import logging
import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from django.apps import apps
from django.db import DEFAULT_DB_ALIAS, Error, connections
from django.db.models import Model

from .conf import setting
from .isolation.fields import own_tenant_field
from .isolation.introspection import BUILT_IN_PACKAGES
from .isolation.scopes import current_tenant_uuid

logger = logging.getLogger("tenantry.replicas")

POLL_SECONDS = 0.002
# How long a process leaves a replica alone that did not answer, or that was too far behind.
DOWN_SECONDS = 10.0
BEHIND_SECONDS = 1.0

# Tenantry's other tables say who may do what, so they are never read from a replica.
_OUR_BUSINESS_DATA = ("tenants.aggregates", "tenants.Event")

# An asynchronous commit is acknowledged before it is flushed.
_COMMITTED = """
    SELECT CASE current_setting('synchronous_commit') WHEN 'off' THEN pg_current_wal_insert_lsn()
           ELSE pg_current_wal_flush_lsn() END::text
"""
_REPLAYED = "SELECT pg_is_in_recovery(), pg_last_wal_replay_lsn() >= %s::pg_lsn"


@dataclass
class _ReplicaChoice:
    alias: str | None = None  # until the first read chooses


_choice: ContextVar[_ReplicaChoice | None] = ContextVar("tenantry_reading", default=None)
_skipped_until: dict[str, float] = {}


@contextmanager
def replica_reads(allowed: bool = True) -> Iterator[None]:
    """Let the block read business data from a replica, or with `allowed=False` forbid that.

    `TenantMiddleware` allows it for every GET and HEAD request.
    """
    token = _choice.set(_ReplicaChoice() if allowed else None)
    try:
        yield
    finally:
        _choice.reset(token)


class ReplicaRouter:
    """A database router that reads business data from the aliases in `TENANTRY_REPLICAS`.

    It does so only inside `replica_reads()`, in a tenant's scope and outside a transaction. It uses
    a replica only once that has caught up with the primary. Put it last in `DATABASE_ROUTERS`.
    """

    def db_for_read(self, model: type[Model], **hints: Any) -> str | None:
        choice = _choice.get()
        if (
            choice is None
            or current_tenant_uuid() is None
            or not _is_business_data(model)
            or _in_transaction()
        ):
            return _back_to_primary(hints)
        if choice.alias is None:
            choice.alias = _current_replica() or DEFAULT_DB_ALIAS
        return choice.alias

    def db_for_write(self, model: type[Model], **hints: Any) -> str | None:
        _note_write()
        return _back_to_primary(hints)

    def allow_relation(self, one: Model, other: Model, **hints: Any) -> bool | None:
        same_data = {DEFAULT_DB_ALIAS, *setting("REPLICAS")}
        return {one._state.db, other._state.db} <= same_data or None

    def allow_migrate(self, db: str, app_label: str, **hints: Any) -> bool | None:
        return False if db in setting("REPLICAS") else None


def _back_to_primary(hints: dict[str, Any]) -> str | None:
    """Left to itself, Django goes on with the database that an instance came from."""
    instance = hints.get("instance")
    from_replica = instance is not None and instance._state.db in setting("REPLICAS")
    return DEFAULT_DB_ALIAS if from_replica else None


@functools.cache
def _is_business_data(model: type[Model]) -> bool:
    if not any(own_tenant_field(each) for each in (model, *model._meta.get_parent_list())):
        return False
    app = apps.get_containing_app_config(model.__module__)
    name = app.name if app else ""
    ours = name.partition(".")[0] in BUILT_IN_PACKAGES
    return not ours or name in _OUR_BUSINESS_DATA or model._meta.label in _OUR_BUSINESS_DATA


def _in_transaction() -> bool:
    primary = connections[DEFAULT_DB_ALIAS]
    return primary.in_atomic_block or (primary.connection is not None and not primary.autocommit)


def _note_write() -> None:
    """Send the rest of the block's reads to the primary.

    A write before the first read needs nothing, since the replica chosen later must have replayed
    it.
    """
    if (choice := _choice.get()) and choice.alias:
        choice.alias = DEFAULT_DB_ALIAS


def _watch_raw_sql(execute: Callable[..., object], sql: object, *rest: object) -> object:
    if _in_transaction() or not (isinstance(sql, str) and sql.lstrip()[:6].upper() == "SELECT"):
        _note_write()
    return execute(sql, *rest)


def _current_replica() -> str | None:
    now = time.monotonic()
    ready = [alias for alias in setting("REPLICAS") if _skipped_until.get(alias, 0) <= now]
    if not ready:
        return None
    primary, alias = connections[DEFAULT_DB_ALIAS], random.choice(ready)
    if _watch_raw_sql not in primary.execute_wrappers:
        primary.execute_wrappers.insert(0, _watch_raw_sql)  # a caller's own are popped off the end
    with primary.cursor() as cursor:
        cursor.execute(_COMMITTED)
        (position,) = cursor.fetchone()
    return alias if _catches_up(alias, position) else None


def _catches_up(alias: str, position: str) -> bool:
    try:
        with connections[alias].cursor() as cursor:
            deadline = time.monotonic() + setting("REPLICA_WAIT_SECONDS")
            while True:
                cursor.execute(_REPLAYED, [position])
                is_standby, replayed = cursor.fetchone()
                if not is_standby:
                    return _skip(alias, DOWN_SECONDS, "it is not a standby")
                if replayed:
                    return True
                if time.monotonic() >= deadline:
                    return _skip(alias, BEHIND_SECONDS, "it is behind", logging.DEBUG)
                time.sleep(POLL_SECONDS)
    except Error as error:
        connections[alias].close()
        return _skip(alias, DOWN_SECONDS, str(error).partition("\n")[0])


def _skip(alias: str, seconds: float, reason: str, level: int = logging.WARNING) -> bool:
    _skipped_until[alias] = time.monotonic() + seconds
    logger.log(level, "Not reading from the replica %r for %g s: %s", alias, seconds, reason)
    return False
