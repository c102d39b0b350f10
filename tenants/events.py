"""Appends to tenants' logs. Services reach this through Change.record."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any
from uuid import UUID, uuid4

from rest_framework.utils.encoders import JSONEncoder

from .bulk import insert
from .isolation import unscoped
from .models import Event
from .request_ids import request_id
from .signals import events_recorded

if TYPE_CHECKING:
    from .access import Actor, Way

# The rule of a step that needs no permission: one taken on the actor's own account or invitation.
OWN_BEHALF = "self"

_encode = JSONEncoder().encode


def new_event(
    actor: Actor, way: Way | None, tenant_uuid: UUID, type: str, data: dict[str, Any]
) -> Event:
    identity_uuid = way.identity_uuid if way else actor.identity_uuid
    who = {
        "kind": str(actor.kind),
        "accountUuid": actor.account_uuid and str(actor.account_uuid),
        "identityUuid": identity_uuid and str(identity_uuid),
        "email": actor.label if actor.is_person else None,
        "name": actor.label,
        "via": actor.via,
    }
    return Event(
        tenant_id=tenant_uuid,
        type=type,
        data=_plain(data),
        actor=who,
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
    with unscoped(reason="an event that concerns two tenants is written in both"):
        insert(events)
    events_recorded.send(Event, events=events)


def _plain(value: dict[str, Any]) -> Any:
    return json.loads(_encode(value))
