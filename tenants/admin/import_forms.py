"""The two forms of an import: the file, and which of its columns holds what."""

import base64
import zlib
from contextlib import suppress
from typing import Any

from django import forms
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from ..importing.sheets import MAX_FILE_BYTES
from ..importing.tables import Table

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


class FileForm(forms.Form):
    file = forms.FileField(
        label=_("File"),
        required=False,
        allow_empty_file=True,
        help_text=_(
            "CSV or XLSX, with a row for each tenant. Next you say which column holds what, "
            "and see the tree before anything is created."
        ),
    )
    encoding = forms.ChoiceField(label=_("Encoding"), choices=ENCODINGS, required=False)
    sheet = forms.CharField(
        label=_("Sheet"), required=False, help_text=_("If a workbook has several lists.")
    )
    checked = forms.CharField(required=False, widget=forms.HiddenInput)

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if (file := data.get("file")) is not None:
            data["content"] = file.read(MAX_FILE_BYTES + 1)
        elif content := unpack(data.get("checked", "")):
            data["content"] = content
        else:
            raise forms.ValidationError({"file": _("Choose a file.")})
        return data


def pack(content: bytes, limit: int) -> str:
    """The file as a form's value, so that the server keeps nothing. Empty if it is too large."""
    packed = zlib.compress(content)
    return base64.b64encode(packed).decode() if len(packed) <= limit else ""


def unpack(text: str) -> bytes:
    content = b""
    # A form of version 0.1.0 carries the file uncompressed.
    with suppress(ValueError, zlib.error):
        content = base64.b64decode(text, validate=True)
        content = zlib.decompressobj().decompress(content, MAX_FILE_BYTES + 1)
    return content


class ColumnsForm(forms.Form):
    """Its values are positions, since a browser does not return every heading as it was."""

    prefix = "column"

    name = forms.ChoiceField(label=_("Name"))
    display_name = forms.ChoiceField(label=_("Display name"), required=False)
    parent = forms.ChoiceField(label=_("Parent"), required=False)
    key = forms.ChoiceField(label=_("Key, by which parents are given"), required=False)
    admin_email = forms.ChoiceField(label=_("Administrator's e-mail address"), required=False)
    self_managed = forms.ChoiceField(label=_("Self-managed"), required=False)
    create_parents = forms.BooleanField(
        label=_("Create parents that have no row"),
        required=False,
        help_text=_("They go to the top level."),
    )
    share_names = forms.BooleanField(
        label=_("Allow names that other tenants have"),
        required=False,
        help_text=_("Such a tenant is shown under that name, and gets a unique one too."),
    )

    def __init__(self, table: Table, data: Any) -> None:
        """With no data, the form holds what the file itself suggests."""
        self.headings = table.headings
        if data is None:
            layout = table.suggestion()
            data = {
                f"{self.prefix}-{name}": str(self.headings.index(heading))
                for name, heading in {**layout.columns, "key": layout.key}.items()
                if heading
            }
        super().__init__(data, use_required_attribute=False)
        columns = [(str(i), _label(table, i)) for i, heading in enumerate(self.headings) if heading]
        blanks = {"name": _("Choose a column"), "display_name": _("The name"), "key": _("The name")}
        for name, field in self.fields.items():
            if isinstance(field, forms.ChoiceField):
                field.choices = [("", blanks.get(name, _("No column"))), *columns]
        self.fields["name"].error_messages["required"] = _("Choose the column of names.")

    def options(self) -> dict[str, Any]:
        """The arguments for `import_tenants`."""
        options = {name: self.cleaned_data[name] for name in ("create_parents", "share_names")}
        columns = {
            name: self.headings[int(value)] if value else ""
            for name, value in self.cleaned_data.items()
            if name not in options
        }
        return {"key": columns.pop("key"), "columns": columns, **options}


def _label(table: Table, index: int) -> str:
    """A heading with its first value, which often says more."""
    heading = Truncator(table.headings[index][:100]).chars(40)
    example = next(filter(None, table.column(index)), "")
    return f"{heading} ({Truncator(example[:100]).chars(24)})" if example else heading
