"""Reads XLSX, once its archive has shown that it is of a sane size."""

import io
import warnings
import zipfile
from datetime import date, datetime, time
from typing import Any

from django.utils.translation import gettext as _
from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from ..errors import Invalid, Refusal, TooLarge
from .sheets import MAX_CELLS, MAX_COLUMNS, Sheet, no_header, too_wide, unreadable

MAX_UNPACKED_BYTES = 50 * 1024 * 1024
MAX_PARTS = 1000
# A real sheet packs to about a tenth. Below a mebibyte the ratio does no harm.
MAX_RATIO = 100
_HARMLESS_BYTES = 1024 * 1024


def read_xlsx(content: bytes, sheet_name: str) -> Sheet:
    try:
        _check_archive(content)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
            return _chosen_sheet(book, sheet_name)
    except Refusal:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        message = _("This is not an XLSX workbook, or it is damaged. Save it again as XLSX or CSV.")
        raise unreadable(message) from error


def _check_archive(content: bytes) -> None:
    """zipfile reads no more of a part than its declared size, so these sizes can be believed."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
        raise zipfile.BadZipFile("XLSX knows no other compression.")
    unpacked = sum(part.file_size for part in parts)
    swollen = any(p.file_size > max(p.compress_size * MAX_RATIO, _HARMLESS_BYTES) for p in parts)
    if len(parts) > MAX_PARTS or unpacked > MAX_UNPACKED_BYTES or swollen:
        message = _(
            "A workbook may have %(parts)d parts, and unpack to %(size)d MiB and "
            "%(ratio)d times its size. Save the sheet alone, or as CSV."
        )
        limits = {"parts": MAX_PARTS, "size": MAX_UNPACKED_BYTES >> 20, "ratio": MAX_RATIO}
        raise TooLarge(message % limits, field="file")


def _chosen_sheet(book: Any, name: str) -> Sheet:
    # Many sheets may point at one part, which would multiply the work that the limits allow.
    pages = list({page._worksheet_path: page for page in book.worksheets}.values())
    if name:
        wanted = [page for page in pages if page.title.casefold() == name.strip().casefold()]
    else:
        wanted = [page for page in pages if page.sheet_state == "visible"]
    if name and not wanted:
        message = _("The workbook has no sheet %(name)r. It has: %(sheets)s.")
        details = {"name": name[:50], "sheets": ", ".join(page.title for page in pages)}
        raise Invalid(message % details, code="unknown-sheet", field="sheet")
    tables = {page.title: sheet for page in wanted if (sheet := _read(book, page)).header}
    if not tables:
        raise no_header()
    if len(tables) > 1:
        message = _("Several sheets have a column name: %s. Name the one to import.")
        raise Invalid(message % ", ".join(tables), code="ambiguous-sheet", field="sheet")
    return next(iter(tables.values()))


class _Parser(WorkSheetParser):
    """openpyxl's public reader hides merged cells and unsaved results, and pads sparse sheets."""

    def parse_cell(self, element: Any) -> Any:
        cell = super().parse_cell(element)
        is_formula = element.find(FORMULA_TAG) is not None
        if cell["value"] is None and is_formula and element.get("t") != "str":
            cell.update(value="=", data_type="f")
        return cell


def _read(book: Any, page: Any) -> Sheet:
    sheet = Sheet()
    with page._get_source() as source:
        parser = _Parser(
            source,
            page._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )
        for number, cells in parser.parse():
            filled = {cell["column"] - 1: cell for cell in cells if cell["value"] is not None}
            if max(filled, default=0) >= MAX_COLUMNS:
                raise too_wide(number)
            values = [""] * (max(filled, default=-1) + 1)
            for index, cell in filled.items():
                values[index] = _text(page, cell)
                if cell["data_type"] == "e":
                    sheet.faults[number, index] = _("The cell shows %s.") % cell["value"]
                elif cell["data_type"] == "f":
                    fault = _("The formula has no saved result. Open the file and save it again.")
                    sheet.faults[number, index] = fault
            sheet.add(number, values)
    _fill_merged(sheet, parser.merged_cells.mergeCell if parser.merged_cells else ())
    return sheet


def _text(page: Any, cell: dict[str, Any]) -> str:
    """As CSV would have it, with dates in ISO 8601."""
    value = cell["value"]
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, date | time):
        return value.isoformat()
    if not isinstance(value, int | float):
        return str(value)
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    # A postal code is often a number whose format restores its zeros.
    pattern = ReadOnlyCell(page, **cell).number_format if cell["style_id"] else ""
    return text.zfill(len(pattern)) if set(pattern) == {"0"} and text.isdigit() else text


def _fill_merged(sheet: Sheet, ranges: Any) -> None:
    """A parent in one cell that spans its children's rows is the parent of each."""
    header, last, work = sheet.header, max(sheet.rows, default=0), 0
    for merged in ranges if header else ():
        index, top = merged.min_col - 1, sheet.rows.get(merged.min_row, [])
        if merged.min_row <= header or index >= len(top):
            continue
        below = range(merged.min_row + 1, min(merged.max_row, last) + 1)
        if (work := work + len(below)) > MAX_CELLS:
            raise TooLarge(_("A file may have at most %d cells.") % MAX_CELLS, field="file")
        for number in below:
            if cells := sheet.rows.get(number):
                cells.extend([""] * (index + 1 - len(cells)))
                cells[index] = top[index]
