import subprocess
import sys

from tests.releases.surface.facts import CHECKOUT

from .reference.tables import fill

PAGE = """<!-- table: rates -->

| Rate | Default | Counts | Notes |
|---|---|---|---|
| export | 20 | Exports. | |
"""


def test_the_reference_agrees_with_the_code():
    # In a process of its own, since the tests' app adds permissions, routes and jobs to this one.
    run = subprocess.run(
        [sys.executable, "-m", "tests.docs.reference", "--check"],
        cwd=CHECKOUT,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, f"Run `bin/docs reference`.\n{run.stderr}"


def test_the_code_gives_the_rows_and_a_person_the_meanings():
    assert fill({"p": PAGE}, {"rates": {"export": {"Default": "20"}}}) == ({"p": PAGE}, [])

    pages, faults = fill({"p": PAGE}, {"rates": {"export": {"Default": "5"}}})
    assert (pages["p"], faults) == (PAGE.replace("20", "5"), [])

    pages, faults = fill({"p": PAGE}, {"rates": {"import": {"Default": "5"}}})
    assert pages["p"] == PAGE.replace("export | 20 | Exports. |", "import | 5 | |")
    assert faults == ["Write the 'Counts' of import in the table 'rates'."]


def test_each_table_has_one_place():
    _pages, faults = fill({"p": PAGE}, {"jobs": {}})
    assert faults == [
        "Remove the table 'rates': it is a repeat, or not in the code.",
        "Add `<!-- table: jobs -->` and its headings to a page.",
    ]
