"""The pages that show records: the list, one record, and its history."""

import json
from collections.abc import Sequence
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from ...access import Decision
from ...admin import (
    Badge,
    Code,
    Column,
    Copy,
    DetailPage,
    Filter,
    Link,
    ListPage,
    Page,
    Panel,
    site,
)
from ...admin.base.parts import Text
from ...admin.model_admin.record_pages import RecordLink
from ...errors import Invalid
from ...models import Workspace
from ...services.records import workspace_of
from ..access import ActionAccess, authorize_record, decide, may_see
from ..domain_names import typed_models
from ..models import Aggregate, AggregateEvent, AggregateModel
from ..selectors import MAX_VALUES_LENGTH, RecordCriteria, RecordListing, parse_values

MAX_DOMAINS = 200
MAX_FACTS = 50
MAX_CHANGE_LENGTH = 1000
RECENT_EVENTS = 10


class RecordsPage(Page):
    """A page for anyone who holds `action` in at least one domain."""

    action = "Get"

    def authorize(self) -> Decision:
        self.action_access = ActionAccess(
            self.standing, self.action, getattr(self, "in_subtree", False)
        )
        return self.action_access.require()

    def is_offered(self) -> bool:
        return self.applies() and bool(ActionAccess(self.standing, self.action))

    def name_of(self, record: AggregateModel) -> str:
        """The record's name, or only its UUID if the viewer may not see its content."""
        if may_see(self.standing, record):
            return str(record)
        return f"{record.aggregate_domain} {record.uuid}"

    def link_for(self, record: AggregateModel, name: str, **options: Any) -> Link | None:
        """A link to a page about the record, if the viewer holds that page's action on it."""
        target: Any = self.page_named(name)
        if target and decide(self.standing, target.action, record):
            return self.link(name, record.uuid, **options)
        return None


class OneRecordPage(RecordsPage):
    """Needs `action` on the record in the URL."""

    parent = "aggregate"

    def authorize(self) -> Decision:
        super().authorize()
        self.object, decision = authorize_record(self.standing, self.action, self.kwargs["uuid"])
        return decision

    def parent_args(self) -> list[UUID]:
        return [self.object.uuid]


def _origin(record: AggregateModel) -> Badge | Text:
    return Badge(_("Copy"), "info") if record.origin_ref else _("Made here")


def _workspace(record: Any) -> Workspace | None:
    return record.workspace if workspace_of(record) else None


def _typed_values(text: str) -> dict[str, str]:
    """Parse the values filter, allowing spaces after commas and colons."""
    if len(text) > MAX_VALUES_LENGTH:
        raise Invalid(_("Write at most %d characters.") % MAX_VALUES_LENGTH)
    return {key.strip(): value.strip() for key, value in parse_values(text.strip()).items()}


class RecordList(RecordsPage, ListPage):
    action = "List"
    search_fields = ["data"]
    columns: Sequence[Column] = [
        Column(_("Record"), str),
        Column(_("Domain"), "aggregate_domain"),
        Column(_("Version"), "version", minor=True),
        Column(_("Workspace"), _workspace, minor=True),
        Column(_("Origin"), _origin),
        Column(_("Changed"), "updated_at", minor=True),
    ]

    def offers_subtree(self) -> bool:
        wanted = self.subtree and not self.tenant.is_bridge
        return wanted and bool(ActionAccess(self.standing, self.action, subtree=True))

    def get_filters(self) -> Sequence[Filter]:
        visible = Aggregate.objects.filter(self.action_access.filter_for(Aggregate)).order_by(
            "domain"
        )
        domains = set(visible.values_list("domain", flat=True).distinct()[:MAX_DOMAINS])
        domains.update(d for d in typed_models() if self.action_access.in_domain(d))
        return [
            Filter("data", _("With values"), parse=_typed_values, example="status:paid, units:3"),
            Filter("domain", _("Domain"), [(domain, domain) for domain in sorted(domains)]),
            Filter("imported", _("Origin"), [(False, _("Made here")), (True, _("Copy"))]),
        ]

    def criteria(self) -> RecordCriteria:
        asked = {each.name: each.clean(text) for each, text in self.chosen if text}
        domains = [asked["domain"]] if "domain" in asked else []
        return RecordCriteria(
            domains=domains,
            values=asked.get("data", {}),
            imported=asked.get("imported"),
            search=self.search,
        )

    def filtered(self) -> RecordListing:
        return RecordListing(self.action_access, self.criteria())

    def row_url(self, row: AggregateModel) -> str | None:
        if row.tenant_id == self.tenant.pk and not decide(self.standing, "Get", row):
            return None
        return self.url("aggregate", row.uuid, tenant=row.tenant_id)


@site.page("data/records/", "aggregates")
class Records(RecordList):
    title = menu = _("Records")
    intro = _("Business records. Each keeps its history, and can be shared to a bridge.")
    section, order = "data", 10
    subtree = True
    empty_title = _("No records yet")
    empty = _("Create one here or through the API.")

    def actions(self) -> list[Link | None]:
        return [self.link("aggregate-add", style="primary")]


def _change(event: AggregateEvent) -> Code | Text:
    data = event.data
    if event.type == AggregateEvent.Type.SHARED:
        return _("Copied to %s") % data["destinationTenantName"]
    if event.is_marker:
        return _("Copied from %s") % data["sourceTenantName"]
    text = json.dumps(data, ensure_ascii=False)
    return Code(text if len(text) <= MAX_CHANGE_LENGTH else f"{text[:MAX_CHANGE_LENGTH]}…")


HISTORY = [
    Column(_("Event"), lambda e: Badge(e.get_type_display(), "info" if e.is_marker else "")),
    Column(_("Version"), "version"),
    Column(_("Change"), _change),
    Column(_("By"), "actor_name", minor=True),
    Column(_("When"), "created_at", minor=True),
]


@site.page("data/records/<uuid:uuid>/", "aggregate")
class Record(OneRecordPage, DetailPage):
    title = _("Record")
    record_link = RecordLink(AggregateModel, "Get", key="uuid", label=_("Versions and lineage"))
    parent = "aggregates"

    def parent_args(self) -> list[UUID]:
        return []

    def actions(self) -> list[Link | None]:
        record, options = self.object, self.object._meta
        copy_links = [self.link_for(record, n) for n in ("aggregate-share", "aggregate-bring-back")]
        if isinstance(record, Aggregate):
            edit = self.link_for(record, "aggregate-edit", style="primary")
            return [edit, *copy_links, self.link_for(record, "aggregate-delete")]
        if not site.is_registered(type(record)):
            return copy_links
        form = f"{options.app_label}_{options.model_name}_change"
        return [
            Link(_("Open"), self.url(form, record.pk, tenant=self.tenant), "primary"),
            *copy_links,
        ]

    def panels(self) -> list[Panel | None]:
        record = self.object
        details = [
            (_("Domain"), record.aggregate_domain),
            (_("Version"), record.version),
            (_("Workspace"), _workspace(record)),
            (_("Created"), record.created_at),
            (_("Changed"), record.updated_at),
            (_("ID"), Copy(record.uuid)),
        ]
        if record.origin_ref:
            details.append((_("Source's hash"), Copy(record.origin_ref["sourceContentHash"])))
        recent = record.stream.reverse()[:RECENT_EVENTS]
        everything = self.link("aggregate-history", record.uuid, label=_("All history"))
        return [
            Panel.facts(_("Content"), self._content(), half=True),
            Panel.facts(_("Details"), details, half=True),
            Panel.table(_("History"), HISTORY, recent, actions=[everything]),
        ]

    def _content(self) -> list[tuple[Text, object]]:
        state = self.object.shared_state()
        if not 0 < len(state) <= MAX_FACTS:
            return [(_("Data"), Code(state))]
        typed = () if isinstance(self.object, Aggregate) else self.object.shared_columns()
        labels = {field.name: capfirst(field.verbose_name) for field in typed}
        return [(labels.get(key) or key, _shown(value)) for key, value in state.items()]


def _shown(value: object) -> Code | str:
    if isinstance(value, str):
        return value
    return Code(value) if isinstance(value, dict | list) else json.dumps(value)


@site.page("data/records/<uuid:uuid>/history/", "aggregate-history")
class History(OneRecordPage, ListPage):
    title = _("History")
    columns = HISTORY

    def get_title(self) -> Text:
        return _("History of %s") % self.object

    def get_queryset(self) -> QuerySet[AggregateEvent]:
        return self.object.stream.reverse()
