"""From a file to the tenants that it asks for. Nothing here touches the database."""

from collections.abc import Callable
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import IO, Any

from django.utils.translation import gettext as _

from ..attributes import clean_attributes
from ..errors import Invalid, TooLarge
from ..services.founding import clean_tenant_name
from ..validation import clean_email, clean_text, name_key
from .delimited import read_csv
from .reports import ImportRefused, Remark
from .sheets import (
    COLUMNS,
    MAX_FILE_BYTES,
    Sheet,
    column_named,
    letters_of,
    no_header,
    too_many_rows,
    unreadable,
)

# A spreadsheet saves TRUE and FALSE in the language of its user.
_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "on", "ja", "oui", "sí", "si", "sim"}
_YES |= {"wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"}
_NO = {"", "no", "n", "false", "f", "0", "0.0", "off", "nein", "non", "não", "nee"}
_NO |= {"falsch", "faux", "falso", "onwaar"}
_SUMS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totaal", "totale"}


@dataclass
class Entry:
    """One row. A value that could not be read is None, and has its error."""

    row: int
    name: str | None
    parent: str | None
    admin_email: str | None
    self_managed: bool | None
    attributes: dict[str, str] | None


@dataclass
class Listing:
    entries: list[Entry] = field(default_factory=list)
    errors: list[Remark] = field(default_factory=list)
    notes: list[Remark] = field(default_factory=list)


def read_listing(file: IO[bytes], *, encoding: str, sheet_name: str, max_rows: int) -> Listing:
    sheet = _read_sheet(file, encoding, sheet_name)
    if (header := sheet.header) is None:
        raise no_header()
    # Files that were joined together repeat their header.
    rows = {n: row for n, row in sheet.rows.items() if n > header and row != sheet.rows[header]}
    if len(rows) > max_rows:
        raise too_many_rows(max_rows)
    if not rows:
        raise unreadable(_("The file has a header, but no tenants below it."), "no-rows")
    listing = Listing(notes=sheet.notes)
    columns = _columns(header, sheet.rows[header], listing)
    for number, cells in rows.items():
        listing.entries.append(_entry(number, cells, columns, sheet, listing.errors))
    last = listing.entries[-1]
    if name_key(last.name or "").rstrip(":") in _SUMS and not (last.parent or last.admin_email):
        message = _("%r looks like a sum. Delete the row or, if it is a tenant, move it up.")
        if len(rows) > 1:
            listing.errors.append(Remark(message % last.name, "total-row", last.row, "name"))
    return listing


def _read_sheet(file: IO[bytes], encoding: str, sheet_name: str) -> Sheet:
    """The content decides the format, as a file's extension is often wrong."""
    content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise TooLarge(_("A file may have at most %d MiB.") % (MAX_FILE_BYTES >> 20), field="file")
    if not content.strip():
        raise unreadable(_("The file is empty."), "no-rows")
    if content.startswith(b"PK\x03\x04"):
        from .workbooks import read_xlsx  # spares every other process the import of openpyxl

        return read_xlsx(content, sheet_name)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise unreadable(_("This is an old or password-protected workbook. Save it as plain XLSX."))
    return read_csv(content, encoding)


def _columns(row: int, headings: list[str], listing: Listing) -> list[str]:
    """Ours by their own names, and the attributes' as typed."""
    columns = [column_named(heading) or heading for heading in headings]
    extra = [column for column in columns if column and column not in COLUMNS]
    errors = []
    for index, column in enumerate(columns):
        if column and column in columns[:index]:
            message = _("The column %r appears twice.") % column[:100]
            errors.append(Remark(message, "duplicate-column", row))
    try:
        clean_attributes(dict.fromkeys(extra, ""))
    except Invalid as refusal:
        errors.append(Remark.of(refusal, row))
    if errors:
        raise ImportRefused(errors)
    if extra:
        message = _("These columns become attributes: %s.") % ", ".join(extra)
        listing.notes.append(Remark(message, "attribute-columns"))
    absent = [column for column in COLUMNS if column not in columns]
    for column in extra:
        for meant in (ours for ours in absent if _resembles(column, ours)):
            message = _("If the column %(column)r means %(meant)s, rename it.")
            listing.notes.append(Remark(message % {"column": column, "meant": meant}, "near-miss"))
    return columns


def _resembles(heading: str, column: str) -> bool:
    """A misspelt parent would silently put every row at the top."""
    typed, ours = letters_of(heading), letters_of(column)
    overlaps = ours in typed or (len(typed) > 4 and typed in ours)
    return overlaps or SequenceMatcher(None, typed, ours).ratio() > 0.75


def _entry(
    row: int, cells: list[str], columns: list[str], sheet: Sheet, errors: list[Remark]
) -> Entry:
    values, faulty = {}, set()
    for index, cell in enumerate(cells):
        column = columns[index] if index < len(columns) else ""
        if cell and not column:
            message = _(
                "Column %(number)d holds %(value)r, but has no heading. "
                "In CSV, a value that contains the delimiter needs quotation marks."
            )
            details = {"number": index + 1, "value": cell[:50]}
            errors.append(Remark(message % details, "no-heading", row))
        elif fault := sheet.faults.get((row, index)):
            errors.append(Remark(fault, "unreadable-cell", row, column))
            faulty.add(column)
        elif cell:
            values[column] = cell

    def cleaned(column: str, clean: Callable[[Any], Any], value: Any) -> Any:
        try:
            return None if column in faulty else clean(value)
        except Invalid as refusal:
            errors.append(Remark.of(refusal, row, column))
            return None

    ours = {
        column: cleaned(column, clean, values.pop(column, "")) for column, clean in _CLEAN.items()
    }
    return Entry(row, **ours, attributes=cleaned("", clean_attributes, values))


def _clean_yes_or_no(value: str) -> bool:
    if (word := name_key(value)) in _YES or word in _NO:
        return word in _YES
    raise Invalid(_("%r is neither yes nor no.") % value[:50])


_CLEAN: dict[str, Callable[[str], Any]] = {
    "name": clean_tenant_name,
    "parent": lambda value: clean_text(value, field="parent"),
    "admin_email": lambda value: value and clean_email(value, field="admin_email"),
    "self_managed": _clean_yes_or_no,
}
