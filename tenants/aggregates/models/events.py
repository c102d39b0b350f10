"""The events of a record's stream, and how to replay them."""

import json
from collections.abc import Iterable

from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from ...isolation import TenantModel
from ..canonical import Decoder
from ..patches import State, merge


class EventType(models.TextChoices):
    CREATED = "AggregateCreatedEvent", _("Created")
    UPDATED = "AggregateUpdatedEvent", _("Edited")
    REPLACED = "AggregateReplacedEvent", _("Replaced")
    SHARED = "AggregateSharedEvent", _("Shared")
    IMPORTED = "AggregateImportedEvent", _("Imported")
    REIMPORTED = "AggregateReimportedEvent", _("Brought back")


MARKERS = [EventType.SHARED.value, EventType.IMPORTED.value, EventType.REIMPORTED.value]


class AggregateEvent(TenantModel):
    """One event in a record's stream.

    Most events are a change to the record, and make a new `version`. An event with `is_marker`
    changes nothing, and notes that the record was copied to or from another tenant.
    """

    Type = EventType

    id = models.BigAutoField(primary_key=True)
    aggregate_uuid = models.UUIDField()
    type = models.CharField(max_length=40, choices=EventType)
    is_marker = models.BooleanField(default=False)
    version = models.PositiveIntegerField()
    # The very text that is hashed, which jsonb would reorder.
    canonical_data = models.TextField()
    # Of the record after this event. It shows when a row was changed behind the stream's back.
    state_digest = models.CharField(max_length=64, blank=True)
    actor_name = models.TextField(blank=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        indexes = [
            models.Index(fields=["tenant", "aggregate_uuid", "id"], name="stream_in_order"),
            models.Index(
                fields=["tenant", "aggregate_uuid"],
                condition=Q(is_marker=True),
                name="stream_markers",
            ),
        ]
        constraints = [
            models.UniqueConstraint(
                name="one_domain_event_per_version",
                fields=["tenant", "aggregate_uuid", "version"],
                condition=Q(is_marker=False),
            ),
            models.CheckConstraint(
                name="markers_are_flagged",
                condition=Q(is_marker=True, type__in=MARKERS)
                | (Q(is_marker=False) & ~Q(type__in=MARKERS)),
            ),
        ]

    @property
    def data(self) -> State:
        """The whole shared state, a merge patch for an update, or a marker's details."""
        data: State = json.loads(self.canonical_data, cls=Decoder)
        return data


def replay(events: Iterable[AggregateEvent]) -> State:
    """Return the shared state that these events lead to. Give them oldest first.

    `replay(invoice.stream.filter(version__lte=3))` is the invoice's shared state at version 3.
    """
    state: State = {}
    for event in events:
        if event.type == EventType.UPDATED:
            state = merge(state, event.data)
        elif event.type not in MARKERS:
            state = event.data
    return state
