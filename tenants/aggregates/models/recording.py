"""Appends to a record's stream. It reads the row back, so any kind of write can be recorded."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, Protocol, TypeVar

from django.db.models import Model, OuterRef, QuerySet, Subquery
from django.utils import timezone
from django.utils.translation import gettext as _

from ...changes import current_change
from ...conf import setting
from ...errors import Duplicate, TooLarge
from ...isolation import TenantQuerySet
from ..canonical import canonical, digest
from ..patches import State, patch_between
from .events import AggregateEvent, EventType

BATCH = 1000

M = TypeVar("M", bound=Model)


class Streamed(Protocol):
    """What this module needs of an `AggregateModel`, which is built on it."""

    pk: Any

    def shared_state(self) -> State: ...


def unfiltered_rows(model: type[M], using: str | None = None) -> QuerySet[M]:
    """Every row in scope, whatever the model's managers hide. Its writes are not recorded."""
    return TenantQuerySet(model, using=using)


def locked(rows: QuerySet[M]) -> list[M]:
    return list(rows.select_for_update(no_key=True).order_by("pk"))


def actor_name() -> str:
    change = current_change()
    return change.actor.label if change else ""


def append_events(
    model: type[M],
    using: str | None,
    keys: Collection[object],
    before: Iterable[Streamed] = (),
) -> dict[object, M]:
    """Append an event for each row that differs from its stream, and return the rows by key.

    The caller's transaction must hold their locks. `before` has the rows as they were before the
    write.
    """
    earlier = {row.pk: row.shared_state() for row in before}
    head = AggregateEvent.objects.filter(
        tenant=OuterRef("tenant"), aggregate_uuid=OuterRef("uuid"), is_marker=False
    ).order_by("-version")[:1]
    rows: list[Any] = list(
        unfiltered_rows(model, using)
        .filter(pk__in=keys)
        .annotate(
            _head_version=Subquery(head.values("version")),
            _head_digest=Subquery(head.values("state_digest")),
        )
    )
    steps = [(row, event) for row in rows if (event := _next_event(row, earlier))]
    for row, event in steps:
        row.version, row.updated_at = event.version, event.created_at
    if steps:
        changed, events = zip(*steps, strict=True)
        AggregateEvent.objects.using(using).bulk_create(events, BATCH)
        unfiltered_rows(model, using).bulk_update(changed, ["version", "updated_at"], BATCH)
    return {row.pk: row for row in rows}


def _next_event(row: Any, earlier: Mapping[object, State]) -> AggregateEvent | None:
    if row._head_version and not row.version:
        # The stream is that of a record of another model.
        raise Duplicate(_("This UUID is already in use."))
    state = row.shared_state()
    text = canonical(state)
    if digest(text) == row._head_digest:
        return None
    if len(text.encode()) > (limit := setting("MAX_RECORD_BYTES")):
        raise TooLarge(_("A record's data may have at most %d bytes.") % limit, field="data")
    type, data = EventType.REPLACED if row._head_version else EventType.CREATED, text
    old = earlier.get(row.pk)
    in_step = old is not None and digest(canonical(old)) == row._head_digest
    if in_step and (patch := patch_between(earlier[row.pk], state)) is not None:
        type, data = EventType.UPDATED, canonical(patch)
    return AggregateEvent(
        tenant_id=row.tenant_id,
        aggregate_uuid=row.uuid,
        type=type,
        version=(row._head_version or 0) + 1,
        canonical_data=data,
        state_digest=digest(text),
        actor_name=actor_name(),
        created_at=timezone.now(),
    )
