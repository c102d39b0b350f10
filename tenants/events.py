"""Appends to tenants' logs. Services reach this through Change.record."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any
from uuid import UUID, uuid4

from django.db import connection
from rest_framework.utils.encoders import JSONEncoder

from .isolation import unscoped
from .models import Event
from .request_ids import request_id
from .signals import events_recorded

if TYPE_CHECKING:
    from .access import Actor, Way

# The rule of a step that needs no permission: one taken on the actor's own account or invitation.
OWN_BEHALF = "self"

_BATCH = 2000
_COLUMNS = [field.attname for field in Event._meta.concrete_fields if not field.primary_key]
# Every write appends, and one JSON document takes a third of the time that bulk_create() does.
_INSERT = """
    INSERT INTO tenants_event ({0})
    SELECT {0} FROM jsonb_populate_recordset(NULL::tenants_event, %s) RETURNING id
""".format(", ".join(_COLUMNS))
_encode = JSONEncoder().encode


def new_event(
    actor: Actor, way: Way | None, tenant_uuid: UUID, type: str, data: dict[str, Any]
) -> Event:
    who = {
        "kind": actor.kind,
        "accountUuid": actor.account_uuid,
        "identityUuid": way.identity_uuid if way else actor.identity_uuid,
        "email": actor.label if actor.is_person else None,
        "name": actor.label,
        "via": actor.via,
    }
    return Event(
        tenant_id=tenant_uuid,
        type=type,
        data=_plain(data),
        actor=_plain(who),
        actor_uuid=actor.uuid,
        subject_tenant_uuid=way.subject_uuid if way else None,
        rule=way.rule if way else OWN_BEHALF,
        request_id=request_id() or uuid4().hex,
    )


def unattributed(event: Event, name: str) -> Event:
    """An unsaved event, with `name` in place of all that tells who its actor was."""
    nobody = dict.fromkeys(("accountUuid", "identityUuid", "email"))
    event.actor, event.actor_uuid = {**event.actor, **nobody, "name": name}, None
    return event


def append(events: Sequence[Event]) -> None:
    if not events:
        return
    for start in range(0, len(events), _BATCH):
        _insert(events[start : start + _BATCH])
    events_recorded.send(Event, events=events)


@unscoped(reason="an event that concerns two tenants is written in both")
def _insert(events: Sequence[Event]) -> None:
    rows = [{column: getattr(event, column) for column in _COLUMNS} for event in events]
    with connection.cursor() as cursor:
        cursor.execute(_INSERT, [_encode(rows)])
        for event, (key,) in zip(events, cursor.fetchall(), strict=True):
            event.pk, event._state.adding, event._state.db = key, False, connection.alias


def _plain(value: dict[str, Any]) -> Any:
    return json.loads(_encode(value))
