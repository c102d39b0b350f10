"""Sheet, the grid of text that a CSV or XLSX file is read into, and the limits on its size."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from django.utils.translation import gettext as _

from ..errors import Invalid, TooLarge
from .reports import Remark

MAX_FILE_BYTES = 10 * 1024 * 1024
MAX_ROWS = 50_000
MAX_COLUMNS = 250
MAX_CELLS = 2_000_000
# A workbook stores a text once, however many cells show it, so its size says nothing of these.
MAX_CHARACTERS = 30_000_000
MAX_CELL_CHARACTERS = 128 * 1024
# Excel saves every row that was ever formatted, and a sheet has this many.
MAX_LINES = 1_048_576
# How many rows that are not empty may lie above the header.
MAX_TITLE_ROWS = 20

_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"


@dataclass
class Budget:
    """What a file has used of its limits, over all its sheets."""

    cells: int = 0
    characters: int = 0

    def spend(self, cells: int = 0, characters: int = 0) -> None:
        self.cells += cells
        self.characters += characters
        if self.cells > MAX_CELLS:
            raise too_large(_("A file may have at most %d cells.") % MAX_CELLS)
        if self.characters > MAX_CHARACTERS:
            raise too_large(_("A file's cells may hold %d characters in all.") % MAX_CHARACTERS)


@dataclass
class Sheet:
    """The rows that are not empty, by number, each without its empty cells at the end."""

    rows: dict[int, list[str]] = field(default_factory=dict)
    notes: list[Remark] = field(default_factory=list)
    # Why a cell, given as (row, index), has no usable value.
    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    budget: Budget = field(default_factory=Budget)
    delimiter: str = ""  # a workbook has none

    def add(self, number: int, values: Sequence[str]) -> None:
        if not any(values):
            return
        # Before stripping, which makes a copy of each text.
        self.budget.spend(characters=sum(map(len, values)))
        if max(map(len, values)) > MAX_CELL_CHARACTERS:
            raise too_long(number)
        cells = [value.strip().strip(_INVISIBLE).strip() for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            self.rows[number] = cells
        if len(cells) > MAX_COLUMNS:
            raise too_wide(number)
        if len(self.rows) > MAX_ROWS + MAX_TITLE_ROWS + 1:
            raise too_many_rows(MAX_ROWS)
        self.budget.spend(cells=len(cells))


def format_list(texts: Iterable[str], most: int = 40) -> str:
    """Headings or titles for a message, which must stay short whatever the file holds."""
    given = [text for text in texts if text]
    shown = [" ".join(text[:60].split()) for text in given[:most]]
    plain = (text if text.isprintable() else repr(text) for text in shown)
    return ", ".join([*plain, *(["…"] if given[most:] else [])])


def unreadable(message: str, code: str = "unreadable-file") -> Invalid:
    return Invalid(message, code=code, field="file")


def too_large(message: str) -> TooLarge:
    return TooLarge(message, field="file")


def too_many_rows(limit: int) -> TooLarge:
    return too_large(_("A file may have at most %d tenants. Split it.") % limit)


def too_many_lines() -> TooLarge:
    return too_large(_("A file may have at most %d lines.") % MAX_LINES)


def too_wide(row: int) -> TooLarge:
    message = _("Row %(row)d has more than %(limit)d columns.")
    return too_large(message % {"row": row, "limit": MAX_COLUMNS})


def too_long(row: int) -> TooLarge:
    message = _("Row %(row)d has a cell of more than %(limit)d characters.")
    return too_large(message % {"row": row, "limit": MAX_CELL_CHARACTERS})
