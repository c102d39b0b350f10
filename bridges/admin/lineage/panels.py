"""The panel of a record's sources and copies, and the list of a bridge's shared records."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from tenants.admin import (
    Badge,
    Column,
    Link,
    Page,
    Panel,
    register_panel,
    register_sentences,
    site,
)
from tenants.admin.base.parts import Text
from tenants.aggregates.admin.records import RecordList
from tenants.aggregates.models import AggregateEvent, AggregateModel

from ...lineage.tracing import Hop, trace
from ..bridge_tabs import BridgeTab

register_sentences(
    {
        "AggregateSharedEvent": _(
            "{actor} copied a record in {domain} to {destinationTenantName}."
        ),
        "AggregateImportedEvent": _("{actor} shared a record in {domain} from {sourceTenantName}."),
        "AggregateReimportedEvent": _(
            "{actor} brought back a record in {domain} from {sourceTenantName}."
        ),
    }
)


def _since(hop: Hop) -> Badge | Text:
    if not hop.readable:
        return _("Not visible to you")
    if hop.changed_since:
        return Badge(_("Changed: now version %d") % hop.current_version, "warning")
    return Badge(_("Unchanged"), "good")


@register_panel("aggregate")
def lineage(page: Page) -> Panel | None:
    found, uuid = trace(page.standing, page.object), page.object.uuid
    rows = [
        *(
            (_("Source") if hop.next_to == uuid else _("Earlier source"), hop)
            for hop in found.sources
        ),
        *((_("Copy") if hop.next_to == uuid else _("Copy of a copy"), hop) for hop in found.copies),
    ]

    def where(row: tuple[Text, Hop]) -> Link | str:
        hop = row[1]
        url = page.url("aggregate", hop.aggregate_uuid, tenant=hop.tenant_uuid)
        return Link(hop.tenant_name, url) if hop.readable else hop.tenant_name

    columns = [
        Column(_("Relation"), lambda row: row[0]),
        Column(_("In"), where),
        Column(_("Version copied"), lambda row: row[1].source_version, minor=True),
        Column(_("With history"), lambda row: row[1].history, minor=True),
        Column(_("When"), lambda row: row[1].at, minor=True),
        Column(_("Since then"), lambda row: _since(row[1])),
    ]
    note = _("Each copy is independent: an edit to one never reaches another.")
    if found.truncated:
        note = _("Only the nearest are shown. The history lists every copy of this record.")
    return Panel.table(_("Lineage"), columns, rows, note=note) if rows else None


@site.page("bridge/records/", "shared-records")
class SharedRecords(BridgeTab, RecordList):
    tab, order = _("Shared records"), 40
    columns = [
        *RecordList.columns[:2],
        Column(_("From"), lambda record: record.source_name or _("Made here")),
        Column(_("Version"), "version", minor=True),
        Column(_("Changed"), "updated_at", minor=True),
    ]
    empty_title = _("No shared records yet")
    empty = _("Open a record in your own tenant, under Data, and choose Share to bridge.")

    def actions(self) -> list[Link | None]:
        return [self.link("aggregate-add")]

    def prepare(self, rows: list[Any]) -> list[Any]:
        arrivals = AggregateEvent.objects.filter(
            aggregate_uuid__in=[row.uuid for row in rows],
            is_marker=True,
            type__in=[AggregateEvent.Type.IMPORTED, AggregateEvent.Type.REIMPORTED],
        )
        names = {marker.aggregate_uuid: marker.data["sourceTenantName"] for marker in arrivals}
        for row in rows:
            row.source_name = names.get(row.uuid)
        return rows

    def row_actions(self, row: AggregateModel) -> list[Link | None]:
        return [self.link_for(row, "aggregate-bring-back")]
