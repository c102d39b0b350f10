"""From a file to the tenants that it asks for. Nothing here touches the database."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from shlex import quote
from typing import IO, Any

from django.utils.translation import gettext as _

from ..core.validation import clean_email, clean_text, name_key
from ..errors import Invalid
from ..services.attributes import clean_attributes
from ..services.creation import clean_display_name, clean_tenant_name
from .headings import (
    COLUMNS,
    ColumnLayout,
    assign,
    letters_of,
    no_header,
    required_index,
    resembles,
)
from .reports import ImportRefused, Remark
from .sheets import listed, too_many_rows, unreadable
from .tables import Table, plain_key, read_table

# A key may be longer than a name, and a cell may list several parents.
MAX_PARENT_LENGTH = 2000
_BREAK = re.compile(r"[\t\n\r\v]")

# A spreadsheet saves TRUE and FALSE in the language of its user.
_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "on", "ja", "oui", "sí", "si", "sim"}
_YES |= {"wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"}
_NO = {"", "no", "n", "false", "f", "0", "0.0", "off", "nein", "non", "não", "nee"}
_NO |= {"falsch", "faux", "falso", "onwaar"}
_SUMS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totaal", "totale"}


@dataclass(eq=False)
class Entry:
    """One row. A value that could not be read is None, and has its error."""

    row: int
    name: str | None
    parent: str | None
    admin_email: str | None
    self_managed: bool | None
    attributes: dict[str, str] | None
    display_name: str | None = ""
    key: str = ""
    is_implied: bool = False  # a parent that has no row of its own; `row` is its first child's


@dataclass
class Listing:
    table: Table
    fields: list[str]  # for each column one of ours, or else an empty text
    key: str = ""  # the heading of the column by which parents are given
    entries: list[Entry] = field(default_factory=list)
    errors: list[Remark] = field(default_factory=list)
    notes: list[Remark] = field(default_factory=list)

    @property
    def taken(self) -> list[int]:
        """The columns that hold our fields."""
        return [index for index, name in enumerate(self.fields) if name]


def parse_file(
    file: IO[bytes],
    *,
    encoding: str,
    sheet_name: str,
    max_rows: int,
    layout: ColumnLayout | None = None,
) -> Listing:
    layout = layout or ColumnLayout()
    table = read_table(file, encoding=encoding, sheet_name=sheet_name, layout=layout)
    listing = Listing(table, assign(table.headings, layout), notes=table.sheet.notes)
    if "name" not in listing.fields:
        raise no_header(table.headings)
    if len(table.rows) > max_rows:
        raise too_many_rows(max_rows)
    if not table.rows:
        raise unreadable(_("The file has a header, but no tenants below it."), "no-rows")
    listing.key = _key(listing, layout.key)
    _check_headings(listing)
    _describe_columns(listing, layout)
    listing.entries = [_entry(number, cells, listing) for number, cells in table.rows.items()]
    last = listing.entries[-1]
    if name_key(last.name or "").rstrip(":") in _SUMS and not (last.parent or last.admin_email):
        message = _("%r looks like a sum. Delete the row or, if it is a tenant, move it up.")
        if len(table.rows) > 1 and not last.key:
            listing.errors.append(Remark(message % last.name, "total-row", last.row, "name"))
    return listing


def _key(listing: Listing, heading: str) -> str:
    if not heading:
        return ""
    index = required_index(heading, listing.table.headings, "key")
    if (name := listing.fields[index]) not in ("", "name"):
        message = _("The column %(heading)r holds %(field)s, so it cannot be each row's own key.")
        details = {"heading": heading[:100], "field": name}
        raise Invalid(message % details, code="duplicate-column", field="key")
    return "" if name else listing.table.headings[index]


def _check_headings(listing: Listing) -> None:
    row = listing.table.header
    columns = [
        (name, "" if name else heading)
        for name, heading in zip(listing.fields, listing.table.headings, strict=True)
    ]
    errors = []
    for index, column in enumerate(columns):
        if any(column) and column in columns[:index]:
            message = _("The column %r appears twice.") % "".join(column)[:100]
            errors.append(Remark(message, "duplicate-column", row))
    try:
        clean_attributes({heading: "" for _name, heading in columns if heading})
    except Invalid as refusal:
        errors.append(Remark.of(refusal, row))
    if errors:
        raise ImportRefused(errors)


def _describe_columns(listing: Listing, layout: ColumnLayout) -> None:
    table, notes = listing.table, listing.notes
    extra = []
    for name, heading in zip(listing.fields, table.headings, strict=True):
        if not name:
            extra += [heading] if heading else []
        elif name not in layout.columns and letters_of(name) != letters_of(heading):
            message = _("The column %(column)r is read as %(field)s.")
            notes.append(Remark(message % {"column": heading[:100], "field": name}, "recognised"))
    if extra:
        message = _("These columns become attributes: %s.") % listed(extra, len(extra))
        notes.append(Remark(message, "attribute-columns"))
    absent = [name for name in COLUMNS if name not in (*listing.fields, *layout.columns)]
    for column in extra:
        for meant in (ours for ours in absent if resembles(column, ours)):
            message = _("If the column %(column)r means %(meant)s, rename it.")
            notes.append(Remark(message % {"column": column, "meant": meant}, "near-miss"))
    if "parent" not in listing.fields:
        likely = table.parent_for(listing.fields.index("name"), listing.taken)
        message = _("No parent column was found, so every row goes to the top level.")
        if likely is not None and "parent" in absent:
            hint = _("If %(column)r holds the parents, say so (--column %(option)s).")
            column = table.headings[likely]
            message += " " + hint % {"column": column, "option": quote(f"parent={column}")}
        if likely is not None or listing.key:
            notes.append(Remark(message, "no-parent-column"))


def _entry(row: int, cells: list[str], listing: Listing) -> Entry:
    headings, errors = listing.table.headings, listing.errors
    ours: dict[str, str] = {}
    attributes: dict[str, str] = {}
    faulty, strays = set(), []
    for index, cell in enumerate(cells):
        name, heading = (
            (listing.fields[index], headings[index]) if index < len(headings) else ("", "")
        )
        if cell and not heading:
            strays.append({"number": index + 1, "value": cell[:50]})
        elif fault := listing.table.sheet.faults.get((row, index)):
            errors.append(Remark(fault, "unreadable-cell", row, name or heading))
            faulty.add(name)
        elif cell:
            (ours if name else attributes)[name or heading] = cell
    if strays:
        message = _(
            "Column %(number)d holds %(value)r, but has no heading. "
            "In CSV, a value that contains the delimiter needs quotation marks."
        )
        errors.append(Remark(message % strays[0], "no-heading", row))

    for name in ("name", "display_name", "parent"):
        if _is_wrapped(ours.get(name, ""), listing.table):
            ours[name] = " ".join(filter(None, map(str.strip, _BREAK.split(ours[name]))))
            message = _("Its lines are joined: %r.") % ours[name][:200]
            listing.notes.append(Remark(message, "lines-joined", row, name))

    def cleaned(column: str, clean: Callable[[Any], Any], value: Any) -> Any:
        try:
            return None if column in faulty else clean(value)
        except Invalid as refusal:
            errors.append(Remark.of(refusal, row, column))
            return None

    values = {name: cleaned(name, clean, ours.get(name, "")) for name, clean in _CLEAN.items()}
    key = plain_key(attributes.get(listing.key, ""))
    return Entry(row, **values, attributes=cleaned("", clean_attributes, attributes), key=key)


def _is_wrapped(cell: str, table: Table) -> bool:
    """In CSV, lines with a row's worth of delimiters may be rows that a stray quote swallowed."""
    delimiter = table.sheet.delimiter
    may_be_rows = delimiter and cell.count(delimiter) >= len(table.headings) - 1
    return bool(_BREAK.search(cell)) and not may_be_rows


def _clean_yes_or_no(value: str) -> bool:
    if (word := name_key(value[:50])) in _YES or word in _NO:
        return word in _YES
    raise Invalid(_("%r is neither yes nor no.") % value[:50])


_CLEAN: dict[str, Callable[[str], Any]] = {
    "name": clean_tenant_name,
    "parent": lambda value: clean_text(value, field="parent", max_length=MAX_PARENT_LENGTH),
    "display_name": clean_display_name,
    "admin_email": lambda value: value and clean_email(value, field="admin_email"),
    "self_managed": _clean_yes_or_no,
}
