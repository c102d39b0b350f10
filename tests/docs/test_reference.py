import inspect
import re
import subprocess
import sys

from tests.releases.kept import RELEASES
from tests.releases.surface.facts import CHECKOUT
from tests.releases.surface.python import find

from .reference.python import public_names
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


def test_every_released_python_name_is_in_the_reference():
    released = {name for release in RELEASES for name in release.read("surface")["python"]}
    missing = {name for name in released - {*public_names()} if not inspect.ismodule(find(name))}
    assert missing == {"tenants.templatetags.tenantry.register"}  # for Django alone


def test_the_manual_imports_only_names_that_are_in_the_reference():
    statement = r"^ *from ((?:bridges|identities|tenantry|tenants|trust)[\w.]*) import (\([^)]*|.*)"
    imported = {
        f"{module}.{name}"
        for page in [CHECKOUT / "README.md", *(CHECKOUT / "docs").rglob("*.md")]
        if page.parent.name != "contributing"
        for module, names in re.findall(statement, page.read_text(), re.MULTILINE)
        for name in re.findall(r"\w+", re.sub(r"#.*| as \w+", "", names))
    }
    assert "tenants.isolation.TenantModel" in imported
    missing = {name for name in imported - {*public_names()} if not inspect.ismodule(find(name))}
    assert not missing, "List them in tests/docs/reference/public.toml, if they are public."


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
