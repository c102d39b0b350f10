"""Answers `includeHistory`: picks from each tenant's log the events about the tenant itself."""

from collections.abc import Collection
from uuid import UUID

from django.db.models import F, Q, TextField, Window
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, RowNumber

from ..access import Actor, standings
from ..access.audit import note_entries
from ..isolation import unscoped
from ..models import Event, Tenant

MAX_EVENTS = 100

_TYPES = [
    f"Tenant{what}Event"
    for what in (
        *("Created", "Updated", "Moved", "Suspended", "Resumed", "Removed", "Restored"),
        *("AttributeSet", "AttributeRemoved", "SecretSet", "SecretRemoved"),
    )
]


def add_history(actor: Actor, tenants: Collection[Tenant]) -> None:
    """Set `history`, the latest events first, on each tenant whose log the actor may read."""
    there = standings([actor], [tenant.pk for tenant in tenants])
    allowed = [decision for each in there if (decision := each.decide("Event.List"))]
    note_entries(allowed)
    found: dict[UUID, list[Event]] = {decision.tenant_uuid: [] for decision in allowed}
    events = (
        Event.objects.filter(tenant__in=found, type__in=_TYPES)
        # A parent's log also tells of its children.
        .alias(about=Cast(KT("data__tenantUuid"), TextField()))
        .filter(Q(about=None) | Q(about=Cast("tenant", TextField())))
        .alias(age=Window(RowNumber(), partition_by=F("tenant"), order_by="-id"))
        .filter(age__lte=MAX_EVENTS)
    )
    with unscoped(reason="a page of tenants, each of which was authorised just above"):
        for event in events.order_by("-id"):
            found[event.tenant_id].append(event)
    for tenant in tenants:
        if tenant.pk in found:
            tenant.history = found[tenant.pk]  # type: ignore[attr-defined]
