"""Reads CSV, with whichever delimiter gives it a header."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress

from django.utils.translation import gettext as _

from ..errors import TooLarge
from .decoding import decode
from .sheets import Sheet, find_header, no_header, unreadable

DELIMITERS = ",;\t|"
# Excel saves every row that was ever formatted, and a sheet has this many.
MAX_LINES = 1_048_576
_HEAD_CHARACTERS = 64 * 1024


def read_csv(content: bytes, encoding: str) -> Sheet:
    text, notes = decode(content, encoding)
    text = text.rstrip("\x1a\0")  # old tools end a file with these
    if (nul := text.find("\0")) >= 0:
        message = _("Line %d holds a NUL character, so this is not a CSV file, or it is damaged.")
        raise unreadable(message % (text.count("\n", 0, nul) + 1))
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise TooLarge(_("A file may have at most %d lines.") % MAX_LINES, field="file")
    sheet = Sheet(notes=notes)
    number = 0
    try:
        for number, cells in _records(text, _delimiter(text[:_HEAD_CHARACTERS]), strict=True):
            sheet.add(number, cells)
    except csv.Error as error:
        message = _("Row %(row)d is not valid CSV (%(cause)s). Check its quotation marks.")
        raise unreadable(message % {"row": number + 1, "cause": error}) from None
    return sheet


def _records(text: str, delimiter: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline=None)
    trimmed = (_without_padding(line, delimiter) for line in lines)
    reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=strict)
    return enumerate(reader, 1)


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


def _delimiter(head: str) -> str:
    scores = {}
    for delimiter in DELIMITERS:
        with suppress(csv.Error):
            if found := find_header(_records(head, delimiter, strict=False)):
                scores[delimiter] = found[0]
    if not scores:
        raise no_header()
    return max(scores, key=scores.__getitem__)
