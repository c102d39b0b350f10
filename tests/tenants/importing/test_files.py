"""Files as people save them. Reading needs no database."""

import codecs
import io
import zipfile
from datetime import date

import pytest
from openpyxl import Workbook

from tenants.errors import Refusal, TooLarge
from tenants.importing import ImportRefused
from tenants.importing.entries import parse_file
from tenants.importing.sheets import MAX_FILE_BYTES

CLEAN = (
    "name,parent,admin_email,self_managed,plan\n"
    "Müller GmbH,,ann@example.test,yes,pro\n"
    '"Café, Inc.",Müller GmbH,,no,\n'
)
EXPECTED = [
    ("Müller GmbH", "", "ann@example.test", True, {"plan": "pro"}),
    ("Café, Inc.", "Müller GmbH", "", False, {}),
]
HEADER = ["name", "parent", "admin_email", "self_managed", "plan"]
ROWS = [
    ["Müller GmbH", None, "ann@example.test", True, "pro"],
    ["Café, Inc.", "Müller GmbH", "", 0],
]


def read(content, encoding="", sheet="", max_rows=100):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return parse_file(file, encoding=encoding, sheet_name=sheet, max_rows=max_rows)


def values(content, **options):
    listing = read(content, **options)
    assert listing.errors == []
    return [
        (e.name, e.parent, e.admin_email, e.self_managed, e.attributes) for e in listing.entries
    ]


def delimited(delimiter):
    return CLEAN.replace(",", delimiter).replace(f'"Café{delimiter} Inc."', "Café, Inc.")


def workbook(*rows, adjust=lambda sheet: None, **other_sheets):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    for title, more in other_sheets.items():
        sheet = book.create_sheet(title)
        for row in more:
            sheet.append(row)
    adjust(book.active)
    book.save(file := io.BytesIO())
    return file.getvalue()


def archive(**parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in parts.items():
            packed.writestr(name, content)
    return file.getvalue()


SAVED = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed": CLEAN.replace("ü", "u\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "end-of-file mark": CLEAN + "\x1a",
    "semicolons": delimited(";"),
    "sep line": "sep=;\n" + delimited(";"),
    "unicode text": delimited("\t").encode("utf-16"),
    "header case": CLEAN.replace(
        "name,parent,admin_email,self_", " Name ,PARENT,Admin E-mail,Self "
    ),
    "title": "Name,,,,\nCustomers of 2026\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "padding": CLEAN.replace(',"', ', "').replace('",', '" , ').replace("pro", "\xa0pro "),
    "joined files": CLEAN.replace("pro\n", "pro\n\ufeff" + CLEAN.partition("\n")[0] + "\n"),
    "TRUE": CLEAN.replace("yes", "TRUE").replace(",no,", ",FALSE,"),
    "1": CLEAN.replace("yes", "1").replace(",no,", ",0,"),
    "WAHR": CLEAN.replace("yes", "WAHR").replace(",no,", ",FALSCH,"),
    "address case": CLEAN.replace("ann@", "Ann@"),
    "xlsx": workbook(HEADER, *ROWS),
    "xlsx with a title and notes": workbook(["Customers"], [], HEADER, *ROWS, Notes=[["Hello"]]),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_file_reads_like_a_clean_one(form):
    assert values(SAVED[form]) == EXPECTED


@pytest.mark.parametrize(("name", "encoding"), [("Łódź", "cp1250"), ("Ромашка", "cp1251")])
def test_another_code_page_must_be_named(name, encoding):
    content = f"name\nPlain\n{name}\n".encode(encoding)
    with pytest.raises(Refusal, match=r"line 3 .* name its encoding"):
        read(content)
    assert values(content, encoding=encoding)[1][0] == name


def test_an_assumed_code_page_is_noted_and_a_named_one_does_not_spoil_utf8():
    assert "Windows-1252" in read(SAVED["windows-1252"]).notes[0].message
    assert values(CLEAN, encoding="cp1250") == EXPECTED


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (b" \n", {}, "is empty"),
        ("name,parent\n", {}, "no tenants below"),
        ("Who,Where\nAcme,\n", {}, "No header row .* seem to be: Who, Where"),
        ('name\nAcme\n"Globex\nInitech\n', {}, "Row 3 is not valid CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\xff", {}, "not a CSV or XLSX"),
        (b"name\nAcme\0\nGlobex", {}, "Line 2 holds a NUL"),
        (b"\xd0\xcf\x11\xe0 and so on", {}, "old or password-protected"),
        (SAVED["xlsx"][:900], {}, "damaged"),
        (archive(content="text"), {}, "not an XLSX workbook"),
        (codecs.BOM_UTF8 + b"name\n\xff", {}, "Line 2 is not valid utf-8"),
        (SAVED["windows-1252"], {"encoding": "klingon"}, "not an encoding"),
        (SAVED["windows-1252"], {"encoding": "zip"}, "not an encoding"),
        (SAVED["xlsx"], {"sheet": "Other"}, "It has: Sheet"),
        (workbook(HEADER, *ROWS, More=[["name"], ["Acme"]]), {}, "Several sheets"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_an_unreadable_file_is_refused_with_its_cause(content, options, cause):
    with pytest.raises(Refusal, match=cause):
        read(content, **options)


@pytest.mark.parametrize(
    "content",
    [
        lambda: b"x" * (MAX_FILE_BYTES + 1),
        lambda: "name\n" + "".join(f"{n}\n" for n in range(101)),
        lambda: "name\n" + "x," * 300,
        lambda: archive(sheet="0" * 5_000_000),
        lambda: workbook(["name"], {"ZZZ": "far away"}),
    ],
    ids=["bytes", "rows", "columns", "unpacked", "xlsx columns"],
)
def test_sizes_are_limited(content):
    with pytest.raises(TooLarge):
        read(content())


def test_a_column_may_appear_once():
    with pytest.raises(ImportRefused) as refusal:
        read("name,plan,Name\nAcme,pro,Globex")
    assert [(e.row, e.code) for e in refusal.value.errors] == [(1, "duplicate-column")]


def test_a_sum_below_the_list_is_not_taken_for_a_tenant():
    assert [(e.row, e.code) for e in read("name,seats\nA,2\nTotal,2").errors] == [(3, "total-row")]
    assert len(values("name,seats\nTotal,2\nA,2")) == 2


def test_a_heading_that_is_nearly_ours_is_pointed_out():
    notes = [note.message for note in read("name,Parent company,email\nAcme,,").notes]
    assert "If the column 'Parent company' means parent, rename it." in notes
    assert "If the column 'email' means admin_email, rename it." in notes


def test_a_sheet_is_chosen_by_name():
    content = workbook(["name"], ["Acme"], Second=[HEADER, *ROWS])
    assert values(content, sheet="second") == EXPECTED


def test_cells_read_as_the_spreadsheet_shows_them():
    def adjust(sheet):
        sheet["C2"].number_format = "00000"
        sheet.merge_cells("B2:B3")

    header = ["name", "parent", "zip", "since", "share"]
    content = workbook(
        header, [1984, "Top", 1067, date(2026, 2, 1), 0.1 + 0.2], ["B"], adjust=adjust
    )
    assert values(content) == [
        ("1984", "Top", "", False, {"zip": "01067", "since": "2026-02-01", "share": "0.3"}),
        ("B", "Top", "", False, {}),
    ]


def test_a_cell_without_a_value_is_an_error_and_not_a_blank():
    errors = read(workbook(["name", "parent"], ["A", "#N/A"], ["B", "=A2"])).errors
    assert [str(error) for error in errors] == [
        "Row 2, parent: The cell shows #N/A.",
        "Row 3, parent: The formula has no saved result. Open the file and save it again.",
    ]
