"""Importing a file: choose it, map its columns, look at the tree, and create it."""

import hashlib
import io
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils.translation import gettext_lazy as _

from ..errors import Refusal
from ..importing import ImportRefused, ImportReport, Remark, import_tenants
from ..importing.headings import ColumnLayout
from ..importing.tables import read_table
from ..models import Tenant
from ..models.folding import fold
from .base.forms import FormPage
from .base.parts import Panel, Text
from .base.sentences import register_sentences
from .import_forms import ColumnsForm, FileForm, pack
from .sites import site

# A request must not outlast a proxy's patience. The command takes more.
MAX_ROWS = 10_000
MAX_SHOWN = 50
MAX_SHOWN_ERRORS = 1000
MAX_SHOWN_TENANTS = 2000
# A tree of up to so many tenants is shown unfolded.
MAX_UNFOLDED = 40
# A file that packs to this size comes back in the form, so that it need not be chosen again.
MAX_CARRIED_BYTES = 1024 * 1024
# A message may end with the command's option. Here the form has the same choice.
_OPTION = re.compile(r" \(--(?:key|column|create-parents|share-names)\b.*\)(?=\.$)")

register_sentences(
    {"TenantsImportedEvent": _("{actor} imported a file. Sub-tenants created: {created}.")}
)


@site.page("sub-tenants/import/", "tenant-import")
class ImportTenants(FormPage):
    template_name = "tenantry/import.html"
    title = _("Import tenants")
    menu = _("Import")
    section = "sub-tenants"
    order = 80
    permission = "Tenant.Create"
    form_class = FileForm

    errors: list[Remark] = []
    report: ImportReport | None = None

    def applies(self) -> bool:
        return not self.tenant.is_bridge

    def get_intro(self) -> Text:
        intro = _("All rows or none are imported. One with no parent goes under %s.")
        return intro % self.tenant.display_name

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        form, sent = self.form, request.POST
        if not form.is_valid():
            return self.render(status=400, form=form)
        content, encoding, sheet = (form.cleaned_data[n] for n in ("content", "encoding", "sheet"))
        try:
            table = read_table(
                io.BytesIO(content), encoding=encoding, sheet_name=sheet, layout=ColumnLayout()
            )
        except Refusal as refusal:
            self._add_error(refusal)
            return self.render(status=refusal.status, form=form)
        headings = _digest(table.headings)
        columns = ColumnsForm(table, sent if sent.get("headings") == headings else None)
        status, seen = 200, ""
        if columns.is_valid():
            options = {"encoding": encoding, "sheet": sheet, **columns.options()}
            seen = _digest([hashlib.sha256(content).digest(), options])
            # Whoever has changed a choice or the file since the preview gets a new preview.
            confirmed = "_import" in sent and sent.get("seen", seen) == seen
            if confirmed and "seen" not in sent:  # nobody has looked at what was suggested
                options = {"encoding": encoding, "sheet": sheet}
            try:
                self.report = self._import(content, dry_run=not confirmed, **options)
            except Refusal as refusal:
                status, seen = refusal.status, ""
                columns.add_error(None, refusal.detail)
            if self.report and confirmed:
                return self.done(self.report)
        return self.render(
            status=status,
            form=form,
            columns=columns,
            rows=len(table.rows),
            report=self.report,
            headings=headings,
            seen=seen,
            changed="_import" in sent,
            carried=pack(content, MAX_CARRIED_BYTES),
        )

    def _import(self, content: bytes, **options: Any) -> ImportReport:
        file = io.BytesIO(content)
        try:
            return import_tenants(**self.caller, file=file, max_rows=MAX_ROWS, **options)
        except ImportRefused as refusal:
            self.errors = refusal.errors
            raise

    def success_message(self, result: ImportReport) -> Text:
        return str(result)

    def success_url(self, result: Any) -> str:
        listing = self.link("sub-tenants")
        return listing.url if listing else self.url("index")

    def panels(self) -> list[Panel | None]:
        if self.report is None:
            return [_remarks(_("Errors"), self.errors, MAX_SHOWN_ERRORS)]
        notes = _remarks(_("Notes"), self.report.notes, MAX_SHOWN)
        return [notes, _preview(self.report, self.tenant)]


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()


def _remarks(title: Text, remarks: list[Remark], most: int) -> Panel | None:
    texts = [_OPTION.sub("", str(remark)) for remark in remarks[:most]]
    return Panel.text(title, *texts, note=_first(len(texts), len(remarks))) if remarks else None


@dataclass
class _Node:
    tenant: Tenant
    is_new: bool
    children: list["_Node"] = field(default_factory=list)
    below: int = 0  # new tenants, shown or not
    ends: range = range(0)  # the branches that close after its line


def _preview(report: ImportReport, top: Tenant) -> Panel | None:
    """The new tenants, under those that exist and lead to them."""
    if not report.created:
        return None
    nodes = {top.pk: _Node(top, False)}
    parents = {tenant.pk: tenant.parent for tenant in report.existing if tenant.pk != top.pk}
    below: dict[UUID | None, int] = defaultdict(int)
    for tenant in reversed(report.created):  # children before their parents
        below[tenant.parent_id] += below[tenant.pk] + 1

    def add(tenant: Any, parent: Any, *, is_new: bool) -> None:
        if parent.pk not in nodes:
            add(parent, parents.get(parent.pk, top), is_new=False)
        nodes[tenant.pk] = _Node(tenant, is_new, below=below[tenant.pk])
        nodes[parent.pk].children.append(nodes[tenant.pk])

    shown = report.created[:MAX_SHOWN_TENANTS]
    for tenant in shown:
        add(tenant, tenant.parent, is_new=True)
    lines: list[_Node] = []

    def write(node: _Node) -> None:
        lines.append(node)
        for child in sorted(node.children, key=lambda each: fold(each.tenant.display_name)):
            write(child)
        if node.children:
            lines[-1].ends = range(len(lines[-1].ends) + 1)

    write(nodes[top.pk])
    context = {"lines": lines, "unfolded": len(shown) <= MAX_UNFOLDED}
    note = _first(len(shown), len(report.created))
    return Panel(_("To be created"), "tenantry/parts/planned_tree.html", context, note=note)


def _first(shown: int, of: int) -> Text:
    return _("The first %(shown)d of %(all)d.") % {"shown": shown, "all": of} if shown < of else ""
