"""Small files that would become large in memory."""

import io
import random
import tracemalloc
import zipfile

import pytest

from tenants.errors import Refusal, TooLarge
from tenants.importing import xlsx_archive, xlsx_reader

from .test_files import read, values, workbook

NS = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
STRINGS = (
    '<Override PartName="/xl/texts.xml" ContentType='
    '"application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"/>'
)
HEADER = '<row><c t="inlineStr"><is><t>name</t></is></c></row>'
SHARED = '<c t="s"><v>0</v></c>'
LONG = f'<si><t xml:space="preserve">{"x" * 32_000} </t></si>'


def built(rows="", strings="", after="", styles=""):
    """Each part has enough noise to pack no better than the limit allows."""
    with zipfile.ZipFile(io.BytesIO(workbook())) as plain:
        parts = {name: plain.read(name).decode() for name in plain.namelist()}
    types = parts["[Content_Types].xml"].replace("sharedStrings+xml", "unused")
    parts["[Content_Types].xml"] = types.replace("</Types>", f"{STRINGS}</Types>")
    parts["xl/texts.xml"] = f"<sst {NS}>{strings}</sst>"
    parts["xl/styles.xml"] = parts["xl/styles.xml"].replace("</cellXfs>", f"{styles}</cellXfs>")
    sheet = f"<worksheet {NS}><sheetData>{HEADER}{rows}</sheetData>{after}</worksheet>"
    parts["xl/worksheets/sheet1.xml"] = sheet
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, text in parts.items():
            packed.writestr(name, f"{text}<!--{random.randbytes(len(text) // 80).hex()}-->")
    return file.getvalue()


def test_shared_strings_are_read_with_their_runs_and_without_their_pronunciation():
    text = "<si><r><t>Town </t></r><r><t>Hall</t></r><rPh><t>taun</t></rPh></si>"
    assert values(built(f"<row>{SHARED}</row>", text))[0][0] == "Town Hall"


SWELLING = {
    "one string in many cells": lambda: built(f"<row>{SHARED * 100}</row>" * 1000, LONG),
    "a merged cell": lambda: built(
        f"<row>{SHARED}</row>" + "<row><c/><c><v>1</v></c></row>" * 2000,
        LONG,
        '<mergeCells><mergeCell ref="A2:A2002"/></mergeCells>',
    ),
    "an inline string": lambda: built(
        f'<row><c t="inlineStr"><is><t>{"x" * 200_000}</t></is></c></row>'
    ),
    "a row of empty cells": lambda: built(f"<row>{'<c/>' * 100_000}</row>"),
    "styles": lambda: built(styles="<xf/>" * 50_000),
    "a CSV cell": lambda: "name\n" + "x" * 200_000,
    "a CSV row": lambda: "name\n" + "ab," * 1_000_000,
}


@pytest.mark.parametrize("form", SWELLING)
def test_a_file_is_refused_before_it_fills_the_memory(form, monkeypatch):
    monkeypatch.setattr(xlsx_archive, "MAX_MARKUP_AT_ONCE", 20_000)  # tracing makes parsing slow
    content = SWELLING[form]()
    tracemalloc.start()
    try:
        with pytest.raises(TooLarge):
            read(content, max_rows=50_000)
        assert tracemalloc.get_traced_memory()[1] < 64 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("module", "limit"),
    [(xlsx_reader, "MAX_STRINGS"), (xlsx_reader, "MAX_LINES"), (xlsx_archive, "MAX_TAGS")],
)
def test_strings_rows_and_tags_are_counted(monkeypatch, module, limit):
    content = built(f"<row>{SHARED}</row>" + "<row/>" * 500, "<si><t>a</t></si>" * 500)
    assert len(values(content)) == 1
    monkeypatch.setattr(module, limit, 400)
    with pytest.raises(TooLarge):
        read(content)


def test_messages_do_not_repeat_a_huge_cell():
    huge = "x" * 100_000
    listing = read(built(f'<row><c t="e"><v>{huge}</v></c></row><row>{SHARED * 200}</row>', LONG))
    assert sum(len(error.message) for error in listing.errors) < 500
    with pytest.raises(Refusal) as refusal:
        read(f"{huge},b\n1,2")
    assert len(refusal.value.detail) < 500
