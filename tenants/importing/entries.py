"""Parses and validates the rows of a file. Nothing here touches the database."""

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
    assign_fields,
    no_header,
    normalize_heading,
    required_index,
    resembles,
)
from .reports import ImportRefused, Remark
from .sheets import format_list, too_many_rows, unreadable
from .tables import Table, normalize_key, read_table

# A key may be longer than a name, and a cell may list several parents.
MAX_PARENT_LENGTH = 2000
_BREAK = re.compile(r"[\t\n\r\v]")

# A spreadsheet saves TRUE and FALSE in the language of its user.
_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "on", "ja", "oui", "sí", "si", "sim"}
_YES |= {"wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"}
_NO = {"", "no", "n", "false", "f", "0", "0.0", "off", "nein", "non", "não", "nee"}
_NO |= {"falsch", "faux", "falso", "onwaar"}
_TOTAL_LABELS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totaal", "totale"}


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
class ParsedFile:
    """A file's rows as entries, with the errors and notes found in reading them."""

    table: Table
    fields: list[str]  # for each column one of ours, or else an empty text
    key: str = ""  # the heading of the column by which parents are given
    entries: list[Entry] = field(default_factory=list)
    errors: list[Remark] = field(default_factory=list)
    notes: list[Remark] = field(default_factory=list)

    @property
    def field_columns(self) -> list[int]:
        """The columns that hold our fields."""
        return [index for index, name in enumerate(self.fields) if name]


def parse_file(
    file: IO[bytes],
    *,
    encoding: str,
    sheet_name: str,
    max_rows: int,
    layout: ColumnLayout | None = None,
) -> ParsedFile:
    layout = layout or ColumnLayout()
    table = read_table(file, encoding=encoding, sheet_name=sheet_name, layout=layout)
    parsed = ParsedFile(table, assign_fields(table.headings, layout), notes=table.sheet.notes)
    if "name" not in parsed.fields:
        raise no_header(table.headings)
    if len(table.rows) > max_rows:
        raise too_many_rows(max_rows)
    if not table.rows:
        raise unreadable(_("The file has a header, but no tenants below it."), "no-rows")
    parsed.key = _key(parsed, layout.key)
    _check_headings(parsed)
    _describe_columns(parsed, layout)
    parsed.entries = [_entry(number, cells, parsed) for number, cells in table.rows.items()]
    last = parsed.entries[-1]
    if name_key(last.name or "").rstrip(":") in _TOTAL_LABELS and not (
        last.parent or last.admin_email
    ):
        message = _("%r looks like a sum. Delete the row or, if it is a tenant, move it up.")
        if len(table.rows) > 1 and not last.key:
            parsed.errors.append(Remark(message % last.name, "total-row", last.row, "name"))
    return parsed


def _key(parsed: ParsedFile, heading: str) -> str:
    if not heading:
        return ""
    index = required_index(heading, parsed.table.headings, "key")
    if (name := parsed.fields[index]) not in ("", "name"):
        message = _("The column %(heading)r holds %(field)s, so it cannot be each row's own key.")
        details = {"heading": heading[:100], "field": name}
        raise Invalid(message % details, code="duplicate-column", field="key")
    return "" if name else parsed.table.headings[index]


def _check_headings(parsed: ParsedFile) -> None:
    row = parsed.table.header
    columns = [
        (name, "" if name else heading)
        for name, heading in zip(parsed.fields, parsed.table.headings, strict=True)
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


def _describe_columns(parsed: ParsedFile, layout: ColumnLayout) -> None:
    table, notes = parsed.table, parsed.notes
    extra = []
    for name, heading in zip(parsed.fields, table.headings, strict=True):
        if not name:
            extra += [heading] if heading else []
        elif name not in layout.columns and normalize_heading(name) != normalize_heading(heading):
            message = _("The column %(column)r is read as %(field)s.")
            notes.append(Remark(message % {"column": heading[:100], "field": name}, "recognised"))
    if extra:
        message = _("These columns become attributes: %s.") % format_list(extra, len(extra))
        notes.append(Remark(message, "attribute-columns"))
    absent = [name for name in COLUMNS if name not in (*parsed.fields, *layout.columns)]
    for column in extra:
        for meant in (ours for ours in absent if resembles(column, ours)):
            message = _("If the column %(column)r means %(meant)s, rename it.")
            notes.append(Remark(message % {"column": column, "meant": meant}, "near-miss"))
    if "parent" not in parsed.fields:
        likely = table.parent_for(parsed.fields.index("name"), parsed.field_columns)
        message = _("No parent column was found, so every row goes to the top level.")
        if likely is not None and "parent" in absent:
            hint = _("If %(column)r holds the parents, say so (--column %(option)s).")
            column = table.headings[likely]
            message += " " + hint % {"column": column, "option": quote(f"parent={column}")}
        if likely is not None or parsed.key:
            notes.append(Remark(message, "no-parent-column"))


def _entry(row: int, cells: list[str], parsed: ParsedFile) -> Entry:
    headings, errors = parsed.table.headings, parsed.errors
    ours: dict[str, str] = {}
    attributes: dict[str, str] = {}
    faulty, without_heading = set(), []
    for index, cell in enumerate(cells):
        name, heading = (
            (parsed.fields[index], headings[index]) if index < len(headings) else ("", "")
        )
        if cell and not heading:
            without_heading.append({"number": index + 1, "value": cell[:50]})
        elif fault := parsed.table.sheet.faults.get((row, index)):
            errors.append(Remark(fault, "unreadable-cell", row, name or heading))
            faulty.add(name)
        elif cell:
            (ours if name else attributes)[name or heading] = cell
    if without_heading:
        message = _(
            "Column %(number)d holds %(value)r, but has no heading. "
            "In CSV, a value that contains the delimiter needs quotation marks."
        )
        errors.append(Remark(message % without_heading[0], "no-heading", row))

    for name in ("name", "display_name", "parent"):
        if _is_wrapped(ours.get(name, ""), parsed.table):
            ours[name] = " ".join(filter(None, map(str.strip, _BREAK.split(ours[name]))))
            message = _("Its lines are joined: %r.") % ours[name][:200]
            parsed.notes.append(Remark(message, "lines-joined", row, name))

    def cleaned(column: str, clean: Callable[[Any], Any], value: Any) -> Any:
        try:
            return None if column in faulty else clean(value)
        except Invalid as refusal:
            errors.append(Remark.of(refusal, row, column))
            return None

    values = {name: cleaned(name, clean, ours.get(name, "")) for name, clean in _CLEAN.items()}
    key = normalize_key(attributes.get(parsed.key, ""))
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


_CLEAN: dict[str, Callable[[str], object]] = {
    "name": clean_tenant_name,
    "parent": lambda value: clean_text(value, field="parent", max_length=MAX_PARENT_LENGTH),
    "display_name": clean_display_name,
    "admin_email": lambda value: value and clean_email(value, field="admin_email"),
    "self_managed": _clean_yes_or_no,
}
