"""Finds a record's sources and copies, following only records that the caller may read."""

from dataclasses import dataclass, field
from datetime import datetime
from uuid import UUID

from tenants.access import Standing, note_entry, standing
from tenants.aggregates.access import ActionAccess, decide, find_record
from tenants.aggregates.models import AggregateEvent, AggregateModel
from tenants.isolation import tenant_scope

MAX_SOURCES = 10
MAX_COPIES = 50
Type = AggregateEvent.Type


@dataclass(kw_only=True)
class Hop:
    """One copying from tenant to tenant, and the record at its far end."""

    tenant_uuid: UUID
    tenant_name: str  # as it was then, unless the record may be read
    aggregate_uuid: UUID
    next_to: UUID  # the record at its near end
    source_version: int
    source_content_hash: str
    history: bool
    at: datetime
    # These stay unknown unless the far record exists and the caller may read it.
    readable: bool = False
    current_version: int | None = None
    changed_since: bool | None = None


@dataclass
class Lineage:
    aggregate_uuid: UUID
    tenant_uuid: UUID
    sources: list[Hop] = field(default_factory=list)  # nearest first
    copies: list[Hop] = field(default_factory=list)  # direct ones first, newest first
    truncated: bool = False


def trace(here: Standing, record: AggregateModel) -> Lineage:
    """The caller must have been allowed to read the record."""
    tracer = _Tracer({here.tenant_uuid: here}, here, Lineage(record.uuid, record.tenant_id))
    tracer.follow_sources(record)
    tracer.follow_copies(record)
    return tracer.lineage


@dataclass
class _Tracer:
    standings: dict[UUID, Standing]
    here: Standing
    lineage: Lineage

    def follow_sources(self, record: AggregateModel | None) -> None:
        while record and record.origin_ref and (arrival := _arrival_of(record)):
            if len(self.lineage.sources) == MAX_SOURCES:
                self.lineage.truncated = True
                return
            hop = _hop(arrival, "source")
            self.lineage.sources.append(hop)
            record = self._open(hop)
            # A deleted record's UUID can be taken by another, which has no marker for this copy.
            if record and _markers(record, Type.SHARED, mentioning=hop.next_to):
                self._reveal(hop, record, hop.source_version)
            else:
                return

    def follow_copies(self, record: AggregateModel) -> None:
        copies, pending = self.lineage.copies, [record]
        while pending:
            for marker in _markers(pending.pop(0), Type.SHARED, limit=MAX_COPIES + 1):
                if len(copies) == MAX_COPIES:
                    self.lineage.truncated = True
                    return
                copies.append(hop := _hop(marker, "destination"))
                copy = self._open(hop)
                arrival = _arrival_of(copy) if copy else None
                if copy and arrival and arrival.data["sourceAggregateUuid"] == str(hop.next_to):
                    self._reveal(hop, copy, arrival.version)
                    pending.append(copy)

    def _open(self, hop: Hop) -> AggregateModel | None:
        if hop.tenant_uuid not in self.standings:
            self.standings[hop.tenant_uuid] = standing(self.here.actor, hop.tenant_uuid)
        there = self.standings[hop.tenant_uuid]
        if not ActionAccess(there, "Get"):
            return None
        with tenant_scope(hop.tenant_uuid):
            record = find_record(hop.aggregate_uuid)
        if record and (decision := decide(there, "Get", record)):
            note_entry(decision)
            return record
        return None

    def _reveal(self, hop: Hop, record: AggregateModel, version_then: int) -> None:
        hop.tenant_name = str(self.standings[hop.tenant_uuid].tenant)
        hop.readable, hop.current_version = True, record.version
        hop.changed_since = record.version != version_then


def _markers(
    record: AggregateModel, *types: str, limit: int = 1, mentioning: UUID | None = None
) -> list[AggregateEvent]:
    markers = record.stream.filter(is_marker=True, type__in=types)
    if mentioning:
        markers = markers.filter(canonical_data__contains=str(mentioning))
    with tenant_scope(record.tenant_id):
        return list(markers.reverse()[:limit])


def _arrival_of(record: AggregateModel) -> AggregateEvent | None:
    return next(iter(_markers(record, Type.IMPORTED, Type.REIMPORTED)), None)


def _hop(marker: AggregateEvent, side: str) -> Hop:
    data = marker.data
    return Hop(
        tenant_uuid=UUID(data[f"{side}TenantUuid"]),
        tenant_name=data[f"{side}TenantName"],
        aggregate_uuid=UUID(data[f"{side}AggregateUuid"]),
        next_to=marker.aggregate_uuid,
        source_version=data["sourceVersion"],
        source_content_hash=data["sourceContentHash"],
        history=data["history"],
        at=marker.created_at,
    )
