"""The grid of text that either kind of file becomes, its limits, and where its header is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from django.utils.translation import gettext as _

from ..errors import Invalid, TooLarge
from ..validation import name_key
from .reports import Remark

MAX_FILE_BYTES = 10 * 1024 * 1024
MAX_ROWS = 50_000
MAX_COLUMNS = 250
MAX_CELLS = 2_000_000
# How many rows that are not empty may lie above the header.
MAX_TITLE_ROWS = 20

COLUMNS = ("name", "parent", "admin_email", "self_managed")
_BY_LETTERS = {column.replace("_", ""): column for column in COLUMNS}
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"


@dataclass
class Sheet:
    """The rows that are not empty, by number, each without its empty cells at the end."""

    rows: dict[int, list[str]] = field(default_factory=dict)
    notes: list[Remark] = field(default_factory=list)
    # Why a cell, given as (row, index), has no usable value.
    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    cells: int = 0

    def add(self, number: int, values: Sequence[str]) -> None:
        if not any(values):
            return
        cells = [value.strip().strip(_INVISIBLE).strip() for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            self.rows[number] = cells
        self.cells += len(cells)
        if len(cells) > MAX_COLUMNS:
            raise too_wide(number)
        if len(self.rows) > MAX_ROWS + MAX_TITLE_ROWS + 1:
            raise too_many_rows(MAX_ROWS)
        if self.cells > MAX_CELLS:
            raise TooLarge(_("A file may have at most %d cells.") % MAX_CELLS, field="file")

    @property
    def header(self) -> int | None:
        found = find_header(self.rows.items())
        return found[1] if found else None


def column_named(heading: str) -> str | None:
    """Our column that a heading means, whatever its case, spaces and hyphens."""
    return _BY_LETTERS.get(letters_of(heading))


def letters_of(heading: str) -> str:
    return "".join(filter(str.isalnum, name_key(heading[:100])))


def find_header(rows: Iterable[tuple[int, Sequence[str]]]) -> tuple[int, int] | None:
    """How many of our columns the header names, and its row. A title may say "Name" too."""
    candidates = []
    for number, cells in islice((row for row in rows if any(row[1])), MAX_TITLE_ROWS + 1):
        named = {column_named(cell) for cell in cells[:MAX_COLUMNS]} - {None}
        if "name" in named:
            candidates.append((len(named), number))
    return max(candidates, key=lambda candidate: candidate[0], default=None)


def unreadable(message: str, code: str = "unreadable-file") -> Invalid:
    return Invalid(message, code=code, field="file")


def no_header() -> Invalid:
    message = _("No header row was found. It needs a column name, and may have %s.")
    return unreadable(message % ", ".join(COLUMNS[1:]), "no-header")


def too_many_rows(limit: int) -> TooLarge:
    return TooLarge(_("A file may have at most %d tenants. Split it.") % limit, field="file")


def too_wide(row: int) -> TooLarge:
    message = _("Row %(row)d has more than %(limit)d columns.")
    return TooLarge(message % {"row": row, "limit": MAX_COLUMNS}, field="file")
