"""Reads XLSX with openpyxl's parsers, a part at a time and only the parts that hold the list."""

import io
import warnings
from collections.abc import Iterable
from datetime import date, datetime, time
from types import SimpleNamespace
from typing import Any
from xml.etree.ElementTree import Element

from django.utils.translation import gettext as _
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from ..errors import Invalid, Refusal
from .headings import ColumnLayout, find_header
from .sheets import (
    MAX_COLUMNS,
    MAX_LINES,
    MAX_ROWS,
    Budget,
    Sheet,
    format_list,
    too_large,
    too_many_lines,
    too_wide,
    unreadable,
)
from .xlsx_archive import Archive, too_complex

MAX_STRINGS = 1_000_000
_STRING, _RUN, _TEXT = (f"{{{SHEET_MAIN_NS}}}{tag}" for tag in ("si", "r", "t"))


def read_xlsx(content: bytes, sheet_name: str, layout: ColumnLayout) -> Sheet:
    try:
        # The warnings are about styles and extensions.
        with Archive(content) as archive, warnings.catch_warnings(action="ignore"):
            reader = ExcelReader(io.BytesIO(content), read_only=True, keep_links=False)
            reader.archive = archive
            reader.read_manifest()
            reader.read_workbook()
            apply_stylesheet(archive, reader.wb)
            reader.shared_strings = _strings(reader)
            return _chosen_sheet(reader, sheet_name, layout)
    except Refusal:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        message = _("This is not an XLSX workbook, or it is damaged. Save it again as XLSX or CSV.")
        raise unreadable(message) from error


def _strings(reader: ExcelReader) -> list[str]:
    """The texts that cells share. openpyxl's own reader is slow, and stops at no number."""
    strings: list[str] = []
    if (part := reader.package.find(SHARED_STRINGS)) is None:
        return strings
    with reader.archive.open(part.PartName[1:]) as source:
        # Counted beforehand for a quick answer, and again since a prefix hides them from this.
        if source.getvalue().count(b"<si") > MAX_STRINGS:
            raise too_complex()
        for _event, node in iterparse(source):
            if node.tag == _STRING:
                pieces = (each.findtext(_TEXT, "") for each in (node, *node.findall(_RUN)))
                strings.append("".join(pieces).replace("x005F_", ""))
                node.clear()
                source.release()
                if len(strings) > MAX_STRINGS:
                    raise too_complex()
    return strings


def _chosen_sheet(reader: ExcelReader, name: str, layout: ColumnLayout) -> Sheet:
    # By part: many sheets may point at one.
    pages = {
        link.target: page
        for page, link in reader.parser.find_sheets()
        if link.target in reader.valid_files and "chartsheet" not in link.Type
    }
    title = name.strip().casefold()
    wanted = {
        path: page.name
        for path, page in pages.items()
        if (page.name.casefold() == title if name else page.state == "visible")
    }
    if name and not wanted:
        message = _("The workbook has no sheet %(name)r. It has: %(sheets)s.")
        details = {"name": name[:50], "sheets": format_list(page.name for page in pages.values())}
        raise Invalid(message % details, code="unknown-sheet", field="sheet")
    budget = Budget()
    sheets = {title: _read(reader, path, layout, budget) for path, title in wanted.items()}
    headers = {title: find_header(sheet.rows.items(), layout) for title, sheet in sheets.items()}
    best = max((header.certainty for header in headers.values() if header), default=0)
    lists = [title for title, header in headers.items() if header and header.certainty == best]
    if best and len(lists) > 1:
        message = _("Several sheets have a column of names: %s. Name the one to import.")
        raise Invalid(message % format_list(lists), code="ambiguous-sheet", field="sheet")
    return max((sheets[title] for title in lists), key=lambda s: len(s.rows), default=Sheet())


class _Parser(WorkSheetParser):
    """openpyxl's public reader hides merged cells and unsaved results, and pads sparse sheets."""

    def parse_cell(self, element: Element) -> dict[str, Any]:
        cell = super().parse_cell(element)
        is_formula = element.find(FORMULA_TAG) is not None
        if cell["value"] is None and is_formula and element.get("t") != "str":
            cell.update(value="=", data_type="f")
        return cell


def _read(reader: ExcelReader, path: str, layout: ColumnLayout, budget: Budget) -> Sheet:
    sheet, book = Sheet(budget=budget), reader.wb
    page = SimpleNamespace(parent=book)  # all that a cell needs to find its format
    with reader.archive.open(path) as source:
        parser = _Parser(
            source,
            reader.shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )
        for count, (number, cells) in enumerate(parser.parse(), 1):
            source.release()
            parser.row_dimensions.clear()
            if count > MAX_LINES:
                raise too_many_lines()
            filled = {cell["column"] - 1: cell for cell in cells if cell["value"] is not None}
            if max(filled, default=0) >= MAX_COLUMNS:
                raise too_wide(number)
            values = [""] * (max(filled, default=-1) + 1)
            for index, cell in filled.items():
                values[index] = _text(page, cell)
                if cell["data_type"] == "e":
                    sheet.faults[number, index] = _("The cell shows %s.") % values[index][:50]
                elif cell["data_type"] == "f":
                    fault = _("The formula has no saved result. Open the file and save it again.")
                    sheet.faults[number, index] = fault
            sheet.add(number, values)
            if len(sheet.faults) > MAX_ROWS:
                raise too_large(_("More than %d cells show an error or no result.") % MAX_ROWS)
    if parser.merged_cells and (header := find_header(sheet.rows.items(), layout)):
        _fill_merged(sheet, header.row, parser.merged_cells.mergeCell)
    return sheet


def _text(page: SimpleNamespace, cell: dict[str, Any]) -> str:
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


def _fill_merged(sheet: Sheet, header: int, ranges: Iterable[CellRange]) -> None:
    """A parent in one cell that spans its children's rows is the parent of each."""
    last = max(sheet.rows)
    for merged in ranges:
        index, top = merged.min_col - 1, sheet.rows.get(merged.min_row, [])
        if merged.min_row <= header or index >= len(top):
            continue
        below = range(merged.min_row + 1, min(merged.max_row, last) + 1)
        sheet.budget.spend(len(below), len(below) * len(top[index]))
        for number in below:
            if cells := sheet.rows.get(number):
                sheet.budget.spend(max(0, index - len(cells)))
                cells.extend([""] * (index + 1 - len(cells)))
                cells[index] = top[index]
