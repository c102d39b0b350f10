"""Reads CSV, with whichever delimiter gives it a header."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress

from django.utils.translation import gettext as _

from .decoding import decode
from .headings import ColumnLayout, find_header
from .sheets import MAX_LINES, Sheet, too_long, too_many_lines, too_wide, unreadable

DELIMITERS = ",;\t|"
# Far more than a row's empty columns and quoted text need. Each would become a cell in memory.
_MAX_DELIMITERS = 200_000
_HEAD_CHARACTERS = 64 * 1024


def read_csv(content: bytes, encoding: str, layout: ColumnLayout) -> Sheet:
    text, notes = decode(content, encoding)
    text = text.rstrip("\x1a\0")  # old tools end a file with these
    if (nul := text.find("\0")) >= 0:
        message = _("Line %d holds a NUL character, so this is not a CSV file, or it is damaged.")
        raise unreadable(message % (text.count("\n", 0, nul) + 1))
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise too_many_lines()
    number, delimiter = 0, _delimiter(text[:_HEAD_CHARACTERS], layout)
    sheet = Sheet(notes=notes, delimiter=delimiter)
    try:
        for number, cells in _records(text, delimiter, strict=True):
            sheet.add(number, cells)
    except csv.Error as error:
        if "field limit" in str(error):
            refusal = too_long(number + 1)
            refusal.detail += " " + _("Check its quotation marks.")
            raise refusal from None
        message = _("Row %(row)d is not valid CSV (%(cause)s). Check its quotation marks.")
        raise unreadable(message % {"row": number + 1, "cause": error}) from None
    return sheet


def _records(text: str, delimiter: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    number, delimiters = 1, 0

    def lines() -> Iterator[str]:
        nonlocal delimiters
        for line in io.StringIO(text, newline=None):
            if (delimiters := delimiters + line.count(delimiter)) > _MAX_DELIMITERS:
                raise too_wide(number)
            yield _without_padding(line, delimiter)

    for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=strict):
        yield number, cells
        number, delimiters = number + 1, 0


def _without_padding(line: str, delimiter: str) -> str:
    """Spaces after a closing quotation mark would be an error to the strict reader."""
    if '" ' not in line:
        return line
    cells = line.removesuffix("\n").split(delimiter)
    quotes = 0
    for position, cell in enumerate(cells):
        quotes += cell.count('"')
        if quotes % 2 == 0 and cell.rstrip(" ").endswith('"'):
            cells[position] = cell.rstrip(" ")
    return delimiter.join(cells) + "\n"


def _delimiter(head: str, layout: ColumnLayout) -> str:
    scores = {}
    for delimiter in DELIMITERS:
        with suppress(csv.Error):
            if found := find_header(_records(head, delimiter, strict=False), layout):
                # Without a known heading, the first line says more than a value further down.
                first = next(c for _n, c in _records(head, delimiter, strict=False) if any(c))
                guessed = (0 if found.certainty else len(first), found.width)
                scores[delimiter] = (found.certainty, found.known, *guessed)
    return max(scores, key=scores.__getitem__, default=DELIMITERS[0])
