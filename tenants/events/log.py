"""Appends to tenants' logs. Services reach this through Change.record."""

from collections.abc import Sequence

from ..core.bulk_insert import insert
from ..isolation import unscoped
from ..models import Event
from ..signals import events_recorded


def hide_actor(event: Event, name: str) -> Event:
    """Replace all that identifies an unsaved event's actor with `name`, and return the event."""
    nobody = dict.fromkeys(("accountUuid", "identityUuid", "email"))
    event.actor, event.actor_uuid = {**event.actor, **nobody, "name": name}, None
    return event


def append(events: Sequence[Event]) -> None:
    """Save the events, which may belong to several tenants, and send `events_recorded`."""
    if not events:
        return
    with unscoped(reason="an event that concerns two tenants is written in both"):
        insert(events)
    events_recorded.send(Event, events=events)
