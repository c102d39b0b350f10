"""Reading a tenant's log, for the pages that show some of it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple
from uuid import UUID

from django.contrib.postgres.expressions import ArraySubquery
from django.db import connection
from django.db.models import BigIntegerField, Func, OuterRef, QuerySet
from django.db.models.expressions import RawSQL
from django.utils.translation import gettext as _

from ...access import Decision, Rule
from ...access.attribution import OWN_BEHALF
from ...errors import Invalid
from ...links import tenant_path
from ...models import Closure, Event, Tenant
from .extensions import rule_words
from .parts import Badge, Text
from .sentences import sentence_for

MAX_TYPES = 300
SMALL_SUBTREE = 2000
_TONES: dict[str, str] = {Rule.SYSTEM: "warning", Rule.ANCESTOR: "info", Rule.TRUST: "trust"}


class Entry(NamedTuple):
    sentence: str
    event: Event
    url: str


def event_url(event: Event) -> str:
    return tenant_path(event.tenant_id, "tenantry:event", event.uuid)


def cursor_of(event: Event) -> str:
    """An event's place in a list that may hold several tenants' logs."""
    return f"{event.tenant_id}.{event.uuid}"


def id_at_cursor(mark: str) -> int:
    """The id of the event that a cursor names, which must be in scope."""
    with suppress(ValueError, Event.DoesNotExist):
        tenant, uuid = map(UUID, mark.split("."))
        return int(Event.objects.values_list("id", flat=True).get(tenant=tenant, uuid=uuid))
    raise Invalid(_("This link does not lead to a page of the log."))


def feed(events: QuerySet[Event], limit: int) -> list[Entry]:
    """The newest few, for `tenantry/parts/feed.html`. The caller checks Event.List."""
    return [Entry(sentence_for(e), e, event_url(e)) for e in events.order_by("-id")[:limit]]


def events_of_record(events: QuerySet[Event], record: str) -> QuerySet[Event]:
    """The events of one of a project's records, named as `<app.Model>:<key>`."""
    model, _colon, key = record.partition(":")
    return events.filter(data__contains={"model": model, "id": key})


def first_in_subtree(events: QuerySet[Event], decision: Decision, count: int) -> QuerySet[Event]:
    """The first of `events`, which are ordered by id, among the logs of a subtree.

    One walk along the ids suits a subtree that owns much of the table. A small one would wade
    through everyone else's events, so it takes the first of each of its logs and merges those.
    """
    paths = Closure.objects.filter(ancestor=decision.tenant_uuid)
    if paths[: SMALL_SUBTREE + 1].count() > SMALL_SUBTREE:
        return events[:count]
    reach = [decision.tenant_uuid, str(decision.barriers), list(decision.statuses)]
    logs = Tenant.objects.filter(pk__in=RawSQL("SELECT tenantry_reach(%s, %s, %s)", reach))
    own = ArraySubquery(events.filter(tenant=OuterRef("pk")).values("id")[:count])
    (order,) = events.query.order_by
    ids = logs.annotate(number=Func(own, function="unnest", output_field=BigIntegerField()))
    return events.filter(
        id__in=ids.order_by(str(order).replace("id", "number")).values("number")[:count]
    )


def in_batches(events: QuerySet[Event], size: int) -> Iterator[list[Event]]:
    """Newest first. Each batch is a statement of its own, so no cursor stays open."""
    events = events.order_by("-id")
    batch = list(events[:size])
    while batch:
        yield batch
        batch = list(events.filter(id__lt=batch[-1].pk)[:size]) if len(batch) == size else []


def types_in(tenant_uuid: UUID) -> list[str]:
    """Hops along the index from type to type, where DISTINCT would read the whole log."""
    following = "SELECT min(type) FROM tenants_event WHERE tenant_id = %(tenant)s"
    with connection.cursor() as cursor:
        cursor.execute(
            f"WITH RECURSIVE found(name) AS (({following}) UNION ALL "
            f"SELECT ({following} AND type > name) FROM found WHERE name IS NOT NULL) "
            "SELECT name FROM found WHERE name IS NOT NULL LIMIT %(most)s",
            {"tenant": tenant_uuid, "most": MAX_TYPES},
        )
        return [name for (name,) in cursor.fetchall()]


def roles() -> dict[str, Text]:
    return {**{str(rule): words.role for rule, words in rule_words.items()}, OWN_BEHALF: _("Self")}


def role_in(event: Event) -> Badge:
    if event.actor.get("kind") == "operator":
        return Badge(_("Operator"))
    if event.rule == Rule.MEMBER and event.subject_tenant_uuid != event.tenant_id:
        return Badge(_("Member elsewhere"), "bridge")  # a step in a relation, on their own side
    return Badge(roles().get(event.rule, event.rule), _TONES.get(event.rule, ""))
