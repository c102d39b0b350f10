"""A file as headings and rows, and what its values suggest about its columns."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import IO

from django.utils.translation import gettext as _

from ..core.validation import name_key
from .csv_reader import read_csv
from .headings import (
    COLUMNS,
    ColumnLayout,
    assign_fields,
    find_header,
    likely_parent,
    normalize_heading,
)
from .sheets import MAX_FILE_BYTES, Sheet, too_large, unreadable


@dataclass
class Table:
    sheet: Sheet
    header: int
    headings: list[str]
    rows: dict[int, list[str]]

    def column(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for cells in self.rows.values()]

    def key_for(self, parents: Collection[str], skipped: Collection[int]) -> int | None:
        """The column whose values most of these parents are, if it could tell rows apart."""
        wanted = {normalize_key(first_parent(parent)) for parent in parents}
        scores = {}
        for index, heading in enumerate(self.headings):
            if heading and index not in skipped:
                values = [normalize_key(value) for value in self.column(index) if value]
                found = len(wanted & (distinct := set(values)))
                if found and found * 2 >= len(wanted) and len(distinct) >= len(values) * 0.9:
                    scores[index] = (found, len(distinct))
        return max(scores, key=scores.__getitem__, default=None)

    def parent_for(self, name: int, skipped: Collection[int]) -> int | None:
        """A column that is headed like one of parents, or mostly holds other rows' names."""
        free = ["" if i in skipped or i == name else h for i, h in enumerate(self.headings)]
        if (found := likely_parent(free)) is not None:
            return found
        names = self.column(name)
        known = set(names)
        for index in (index for index, heading in enumerate(free) if heading):
            pairs = [pair for pair in zip(self.column(index), names, strict=True) if pair[0]]
            if sum(value in known and value != own for value, own in pairs) * 2 > len(pairs):
                return index
        return None

    def suggestion(self) -> ColumnLayout:
        """A layout to show to someone who will see its result before anything is created."""
        fields = assign_fields(self.headings, ColumnLayout())
        found = {name: fields.index(name) for name in COLUMNS if name in fields}
        name, parent, key = found.get("name"), found.get("parent"), None
        if name is not None and parent is None:
            parent = self.parent_for(name, found.values())
        if name is not None and parent is not None:
            found["parent"], key = self._best_link(name, parent)
        elif link := self._link_by_values(found.values()):
            found["parent"], key = link
        columns = {name: self.headings[found[name]] if name in found else "" for name in COLUMNS}
        return ColumnLayout(columns, "" if key is None else self.headings[key])

    def _best_link(self, name: int, parent: int) -> tuple[int, int | None]:
        """The columns of parent and key. Ids are surer than names, where a file has both."""
        by_key = likely_parent(self.headings, key="any")
        is_ours = normalize_heading(self.headings[parent]) == "parent"
        names = set(map(name_key, self.column(name)))
        for index in [parent] if is_ours or by_key is None else [by_key, parent]:
            parents = set(self.column(index)) - {""}
            by_name = sum(name_key(first_parent(each)) in names for each in parents)
            key = self.key_for(parents, {name, index})
            if key is not None and by_name * 2 <= len(parents):
                return index, key
        return parent, None

    def _link_by_values(self, skipped: Collection[int]) -> tuple[int, int] | None:
        """A column that repeats some of another's ids.

        Numbers may do that by chance, so their headings must agree too, as in `No` and `Head No`.
        """
        free = [i for i, heading in enumerate(self.headings) if heading and i not in skipped]
        values = {index: set(self.column(index)) - {""} for index in free}
        for key in (index for index in free if len(values[index]) == len(self.rows)):
            for index, held in values.items():
                agree = normalize_heading(self.headings[key]) in normalize_heading(
                    self.headings[index]
                )
                if held and held < values[key] and (agree or not all(map(str.isdecimal, held))):
                    return index, key
        return None


def normalize_key(value: str) -> str:
    """Data tools write a column of whole numbers that has gaps as 12.0."""
    return value[:-2] if re.fullmatch(r"-?\d+\.0", value) else value


def first_parent(parents: str) -> str:
    return re.split("[;|]", parents, maxsplit=1)[0].strip()


def read_table(file: IO[bytes], *, encoding: str, sheet_name: str, layout: ColumnLayout) -> Table:
    sheet = _read_sheet(file, encoding, sheet_name, layout)
    if (header := find_header(sheet.rows.items(), layout)) is None:
        raise unreadable(_("The file is empty."), "no-rows")
    headings = sheet.rows[header.row]
    # Files that were joined together repeat their header.
    rows = {n: row for n, row in sheet.rows.items() if n > header.row and row != headings}
    if not headings[0] and all(cells[0].isdecimal() for cells in rows.values()):
        for cells in rows.values():  # the numbers that data tools put before each row
            cells[0] = ""
    unwrapped = [" ".join(h.split()) if "\n" in h else h for h in headings]
    return Table(sheet, header.row, unwrapped, rows)


def _read_sheet(file: IO[bytes], encoding: str, sheet_name: str, layout: ColumnLayout) -> Sheet:
    """The content decides the format, as a file's extension is often wrong."""
    content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise too_large(_("A file may have at most %d MiB.") % (MAX_FILE_BYTES >> 20))
    if content.startswith(b"PK\x03\x04"):
        from .xlsx_reader import read_xlsx  # spares every other process the import of openpyxl

        return read_xlsx(content, sheet_name, layout)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise unreadable(_("This is an old or password-protected workbook. Save it as plain XLSX."))
    return read_csv(content, encoding, layout)
