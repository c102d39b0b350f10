"""A tenant's activity log: the list, its CSV export, and one event."""

import json
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from typing import Any

from django.db.models import F, Q, QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from ..access.audit import ENTRY_EVENT, readable
from ..errors import NotFound
from ..models import Event
from .base.event_feed import (
    cursor_of,
    event_url,
    events_of_record,
    feed,
    first_in_subtree,
    id_at_cursor,
    in_batches,
    role_in,
    roles,
    types_in,
)
from .base.extensions import register_panel
from .base.lists import Filter, ListPage
from .base.pages import DetailPage, Page
from .base.parts import Code, Column, Copy, Link, Panel, Table, Text
from .base.sentences import known_types, label_of, register_sentences, sentence_for
from .base.spreadsheets import csv_response
from .sites import site

EXPORT_BATCH = 2000

register_sentences(
    {
        ENTRY_EVENT: _("{actor} came in from outside this tenant."),
        "CommandRunEvent": _("{actor} ran the command {command} in this tenant."),
        "DataActionRunEvent": _("{actor} ran the action {action} on {count} selected {records}."),
    }
)


def _on(day: date, moment: time) -> datetime:
    return datetime.combine(day, moment, timezone.get_current_timezone())


@site.page("activity/", "activity")
class Activity(ListPage):
    """Pages by the last event shown, so that the millionth entry opens as fast as the first."""

    template_name = "tenantry/activity.html"
    title = menu = _("Activity")
    intro = _("Every change, and every visit by a delegate or a system administrator.")
    section = "activity"
    permission = "Event.List"
    subtree = True
    search_fields = ["actor__name", "data"]
    empty = _("Changes appear here as they are made.")

    def get_queryset(self) -> QuerySet[Event]:
        events = readable(Event.objects.order_by("-id"), self.standing)
        record = self.request.GET.get("record")
        return events_of_record(events, record) if record else events

    def get_filters(self) -> Sequence[Filter]:
        # The types in the system tenant's log would tell of events that the viewer may not see.
        partial = self.tenant.is_system and not self.standing.is_system
        types = set(known_types() if self.in_subtree or partial else ())
        types.update(() if partial else types_in(self.tenant.pk))
        if asked := self.request.GET.get("type"):
            types.add(asked)
        return [
            Filter("type", _("Event"), sorted(((t, label_of(t)) for t in types), key=str)),
            Filter("rule", _("Acting as"), list(roles().items())),
            Filter(
                "since", _("From"), None, lambda e, d: e.filter(created_at__gte=_on(d, time.min))
            ),
            Filter("until", _("To"), None, lambda e, d: e.filter(created_at__lte=_on(d, time.max))),
        ]

    def matching(self, rows: QuerySet[Event], search: str) -> QuerySet[Event]:
        named = Q(actor__name__icontains=search) | Q(data__icontains=search)
        return rows.filter(named | Q(request_id=search))

    def actions(self) -> list[Link]:
        query = self.request.GET.copy()
        for cursor in ("before", "after"):
            query.pop(cursor, None)
        return [Link(_("Export CSV"), f"{self.url('activity-export')}?{query.urlencode()}")]

    def _cursor(self, name: str) -> int | None:
        return id_at_cursor(mark) if (mark := self.request.GET.get(name)) else None

    def get_context(self) -> dict[str, Any]:
        events, size = self.filtered(), self.page_size
        before, after = self._cursor("before"), self._cursor("after")
        if after is not None:
            events = events.filter(id__gt=after).order_by("id")
        elif before is not None:
            events = events.filter(id__lt=before)
        if self.in_subtree and self.decision:
            events = first_in_subtree(events, self.decision, size + 1)
        found = list(events[: size + 1])
        rows = sorted(found[:size], key=lambda event: -event.pk)
        self.note_shown(rows)
        more = len(found) > size
        has_newer, has_older = (before is not None, more) if after is None else (more, True)
        columns = [
            Column(_("What happened"), sentence_for),
            *([Column(_("Tenant"), "tenant.qualified_name")] if self.in_subtree else []),
            Column(_("Acting as"), role_in, minor=True),
            Column(_("When"), lambda event: Link(event.created_at, event_url(event))),
        ]
        return {
            "table": Table(columns, rows),
            "narrowed": any(self.request.GET.values()),
            "offers_subtree": self.offers_subtree(),
            "newer": cursor_of(rows[0]) if rows and has_newer else None,
            "older": cursor_of(rows[-1]) if rows and has_older else None,
        }


@site.page("activity/export/", "activity-export")
class Export(Activity):
    section = ""  # which keeps it out of the navigation

    def get(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        header = [
            *("createdAt", "tenant", "sentence", "type", "actor", "rule"),
            *("subjectTenantUuid", "requestId", "eventUuid", "data"),
        ]
        events = self.filtered().select_related(None).annotate(owner=F("tenant__name"))
        self.note_shown(events)
        return csv_response(f"activity-{timezone.localdate()}.csv", header, self._batches(events))

    def _batches(self, events: QuerySet[Event]) -> Iterator[list[list[object]]]:
        for batch in in_batches(events, EXPORT_BATCH):
            self.note_shown(batch)  # for a tenant whose first match has come since
            yield [self._row(event) for event in batch]

    def _row(self, event: Any) -> list[object]:
        return [
            event.created_at.isoformat(),
            event.owner,
            sentence_for(event, html=False),
            event.type,
            event.actor.get("name"),
            event.rule,
            event.subject_tenant_uuid,
            event.request_id,
            event.uuid,
            json.dumps(event.data, ensure_ascii=False),
        ]


@site.page("activity/<uuid:uuid>/", "event")
class OneEvent(DetailPage):
    parent = "activity"
    permission = "Event.List"

    def get_object(self) -> Event:
        # Unordered, or the planner may walk the log by id.
        events = readable(Event.objects.filter(tenant=self.tenant), self.standing)
        event: Event
        for event in events.filter(uuid=self.kwargs["uuid"])[:1]:
            return event
        raise NotFound(_("There is no such event in this tenant's log."))

    def get_title(self) -> Text:
        return label_of(self.object.type)

    def get_intro(self) -> Text:
        return sentence_for(self.object)

    def facts(self) -> list[tuple[Text, object]]:
        event = self.object
        same_request = f"{self.url('activity')}?q={event.request_id}"
        return [
            (_("When"), event.created_at),
            (_("Who"), event.actor.get("name")),
            (_("Acting as"), role_in(event)),
            (_("Through"), event.actor.get("via")),
            (_("Type"), Code(event.type)),
            (_("Request"), Link(Code(event.request_id), same_request)),
            (_("ID"), Copy(event.uuid)),
            (_("Data"), Code(event.data)),
        ]


@register_panel("overview", order=90)
def recent_activity(page: Page) -> Panel | None:
    if not page.may("Event.List"):
        return None
    context = {"entries": feed(readable(Event.objects.all(), page.standing), 6)}
    everything = page.link("activity", label=_("All activity"))
    return Panel(_("Recent activity"), "tenantry/parts/feed.html", context, [everything])
