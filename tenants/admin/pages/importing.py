import base64
import io
from typing import Any

from django import forms
from django.http.response import HttpResponseBase
from django.utils.translation import gettext_lazy as _

from ...importing import ImportRefused, ImportReport, Remark, import_tenants
from ...models import Tenant
from ..forms import FormPage
from ..parts import Code, Column, Panel, Text
from ..sentences import register_sentences
from ..sites import site

# A request must not outlast a proxy's patience. The command takes more.
MAX_ROWS = 10_000
MAX_SHOWN = 50
MAX_SHOWN_ERRORS = 1000
# A checked file up to this size comes back in the form, so that it need not be chosen again.
MAX_CARRIED_BYTES = 1024 * 1024

register_sentences(
    {"TenantsImportedEvent": _("{actor} imported a file. Sub-tenants created: {created}.")}
)

ENCODINGS = [
    ("", _("Detect")),
    ("cp1252", _("Western European (Windows-1252)")),
    ("cp1250", _("Central European (Windows-1250)")),
    ("cp1257", _("Baltic (Windows-1257)")),
    ("cp1251", _("Cyrillic (Windows-1251)")),
    ("cp1253", _("Greek (Windows-1253)")),
    ("cp1254", _("Turkish (Windows-1254)")),
    ("cp1255", _("Hebrew (Windows-1255)")),
    ("cp1256", _("Arabic (Windows-1256)")),
    ("cp1258", _("Vietnamese (Windows-1258)")),
    ("cp874", _("Thai (Windows-874)")),
    ("cp932", _("Japanese (Shift JIS)")),
    ("cp949", _("Korean (Windows-949)")),
    ("gb18030", _("Simplified Chinese (GBK)")),
    ("cp950", _("Traditional Chinese (Big5)")),
    ("mac_roman", _("Western European (Mac)")),
    ("cp850", _("Western European (MS-DOS)")),
]


class ImportForm(forms.Form):
    file = forms.FileField(
        label=_("File"),
        required=False,
        allow_empty_file=True,
        help_text=_(
            "CSV or XLSX with the column “name” and, if you like, “parent”, “admin_email” and "
            "“self_managed”. Other columns become attributes."
        ),
    )
    encoding = forms.ChoiceField(label=_("Encoding"), choices=ENCODINGS, required=False)
    sheet = forms.CharField(
        label=_("Sheet"), required=False, help_text=_("If a workbook has several lists.")
    )
    checked = forms.CharField(required=False, widget=forms.HiddenInput)

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if data.get("file") is None:
            try:
                content = base64.b64decode(data.get("checked", ""), validate=True)
            except ValueError:
                content = b""
            if not content:
                raise forms.ValidationError({"file": _("Choose a file.")})
            data["file"] = io.BytesIO(content)
        return data


@site.page("sub-tenants/import/", "tenant-import")
class ImportTenants(FormPage):
    template_name = "tenantry/import.html"
    title = _("Import tenants")
    menu = _("Import")
    section = "sub-tenants"
    order = 80
    permission = "Tenant.Create"
    form_class = ImportForm

    errors: list[Remark] = []
    report: ImportReport | None = None

    def applies(self) -> bool:
        return not self.tenant.is_bridge

    def get_intro(self) -> Text:
        return _("All rows or none are imported. One with no parent goes under %s.") % self.tenant

    def perform(self, data: dict[str, Any]) -> ImportReport:
        try:
            return import_tenants(
                **self.caller,
                file=data["file"],
                encoding=data["encoding"],
                sheet=data["sheet"],
                dry_run="_import" not in self.request.POST,
                max_rows=MAX_ROWS,
            )
        except ImportRefused as refusal:
            self.errors = refusal.errors
            raise

    def done(self, result: ImportReport) -> HttpResponseBase:
        if not result.dry_run:
            return super().done(result)
        self.report, file = result, self.data["file"]
        file.seek(0)
        content = file.read(MAX_CARRIED_BYTES + 1)
        carried = base64.b64encode(content).decode() if len(content) <= MAX_CARRIED_BYTES else ""
        return self.render(form=self.form, report=result, carried=carried)

    def success_message(self, result: ImportReport) -> Text:
        return str(result)

    def success_url(self, result: Any) -> str:
        listing = self.link("sub-tenants")
        return listing.url if listing else self.url("index")

    def panels(self) -> list[Panel | None]:
        if self.report is None:
            return [_errors(self.errors)]
        return [_notes(self.report.notes), _preview(self.report.created)]


def _notes(notes: list[Remark]) -> Panel | None:
    shown = notes[:MAX_SHOWN]
    return Panel.text(_("Notes"), *map(str, shown), note=_first(shown, notes)) if notes else None


def _errors(errors: list[Remark]) -> Panel | None:
    columns = [
        Column(_("Where"), lambda remark: remark.row and _("Row %d") % remark.row),
        Column(_("Column"), lambda remark: remark.column and Code(remark.column)),
        Column(_("Cause"), "message"),
    ]
    shown = errors[:MAX_SHOWN_ERRORS]
    return Panel.table(_("Errors"), columns, shown, note=_first(shown, errors)) if errors else None


def _preview(tenants: list[Tenant]) -> Panel | None:
    columns = [
        Column(_("Name"), "name"),
        Column(_("Parent"), "parent.name"),
        Column(_("Self-managed"), "self_managed"),
        Column(
            _("Attributes"),
            lambda row: [Code(f"{key}: {value}") for key, value in row.attributes.items()],
            minor=True,
        ),
    ]
    shown = tenants[:MAX_SHOWN]
    note = _first(shown, tenants)
    return Panel.table(_("To be created"), columns, shown, note=note) if tenants else None


def _first(shown: list[Any], of: list[Any]) -> Text:
    counts = {"shown": len(shown), "all": len(of)}
    return _("The first %(shown)d of %(all)d.") % counts if len(shown) < len(of) else ""
