"""Copies a record and its stream into another tenant. The caller must have authorised both sides.

Events are hashed and cloned inside the database, so a long stream costs no more statements.
"""

from datetime import datetime
from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db import DEFAULT_DB_ALIAS, connection
from django.template.defaultfilters import filesizeformat
from django.utils import timezone
from django.utils.translation import gettext as _

from ...conf import setting
from ...errors import Conflict, Duplicate, TooLarge
from ...isolation import current_tenant_uuid, unscoped
from ..canonical import canonical, digest
from ..models import Aggregate, AggregateEvent, AggregateModel
from ..models.events import EventType
from ..models.recording import actor_name, append_events

_DOMAIN_EVENTS = """
    FROM aggregates_aggregateevent
    WHERE tenant_id = %(tenant)s AND aggregate_uuid = %(uuid)s AND NOT is_marker
"""
_SIZE = f"SELECT sum(octet_length(canonical_data)) {_DOMAIN_EVENTS}"
_HASH = f"""
    SELECT encode(sha256(convert_to(
        '[' || string_agg(canonical_data, ',' ORDER BY version) || ']', 'UTF8')), 'hex')
    {_DOMAIN_EVENTS}
"""
_KEYS = f"SELECT DISTINCT json_object_keys(canonical_data::json) {_DOMAIN_EVENTS}"
# Who made each edit, and when, stays behind.
_CLONE = f"""
    INSERT INTO aggregates_aggregateevent (tenant_id, aggregate_uuid, type, is_marker, version,
                                           canonical_data, state_digest, actor_name, created_at)
    SELECT %(to_tenant)s, %(to_uuid)s, type, false, version,
           canonical_data, state_digest, '', %(now)s
    {_DOMAIN_EVENTS} ORDER BY version
"""


def sync_stream(source: AggregateModel) -> AggregateModel:
    """Record in a locked record's stream whatever a migration or raw SQL did to its row."""
    return append_events(type(source), DEFAULT_DB_ALIAS, [source.pk])[source.pk]


def content_hash(source: AggregateModel) -> str:
    """The SHA-256 of the canonical array of the domain events' data. Call in the record's scope."""
    if (_query(_SIZE, source)[0] or 0) > (limit := setting("MAX_STREAM_BYTES")):
        message = _("A record whose history exceeds %s cannot be shared.")
        raise TooLarge(message % filesizeformat(limit))
    return str(_query(_HASH, source)[0])


def require_shareable_history(source: AggregateModel) -> None:
    """Refuse a history that holds a field which the model no longer shares."""
    if isinstance(source, Aggregate):
        return
    if private := set(_query(_KEYS, source)) - {field.name for field in source.shared_columns()}:
        message = _("Old versions hold %s, which is no longer shared. Share it without history.")
        raise Conflict(message % ", ".join(sorted(private)), code="history-not-shareable")


def write_copy(
    source: AggregateModel, *, uuid: UUID, origin: dict[str, Any], history: bool, **own: object
) -> AggregateModel:
    """Make the copy in the tenant in scope. `own` are values for fields that are not shared."""
    copy: Any = source.new_copy()
    copy.uuid, copy.tenant_id, copy.origin_ref = uuid, current_tenant_uuid(), origin
    copy.version, copy._is_copy = source.version if history else 1, True
    for name, value in own.items():
        setattr(copy, name, value)
    copy.prepare_copy(source)
    _require_complete(copy)
    if history:
        with unscoped(reason="a stream is cloned from one tenant into another"):
            _query(_CLONE, source, to_tenant=copy.tenant_id, to_uuid=uuid, now=timezone.now())
    else:
        text = canonical(source.shared_state())
        _append(copy, EventType.CREATED, canonical_data=text, state_digest=digest(text))
    copy.save(force_insert=True)
    copy._is_copy = False
    return copy


def append_marker(marked: AggregateModel, type: EventType, data: dict[str, Any]) -> None:
    _append(marked, type, is_marker=True, canonical_data=canonical(data), actor_name=actor_name())


def _append(to: AggregateModel, type: EventType, **values: object) -> None:
    AggregateEvent.objects.create(aggregate_uuid=to.uuid, type=type, version=to.version, **values)


def _require_complete(copy: AggregateModel) -> None:
    for field in copy._meta.concrete_fields:
        fills_itself = field.primary_key or field.generated or getattr(field, "auto_now_add", False)
        if fills_itself or field.null or getattr(field, "auto_now", False):
            continue
        if getattr(copy, field.attname) is None:
            message = _(
                "This %(model)s cannot be copied: it needs its %(field)s, which stays behind."
            )
            names = {"model": copy._meta.verbose_name, "field": field.verbose_name}
            raise Conflict(message % names, code="stays-behind")
    if isinstance(copy, Aggregate):
        return
    try:
        copy.validate_unique()
        copy.validate_constraints()
    except ValidationError as error:
        message = _("The copy does not fit in the destination: %s") % " ".join(error.messages)
        raise Duplicate(message, code="copy-conflicts") from None


def _query(sql: str, source: AggregateModel, **values: UUID | datetime | None) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(sql, {"tenant": source.tenant_id, "uuid": source.uuid, **values})
        return [value for (value,) in cursor.fetchall()] if cursor.description else []
