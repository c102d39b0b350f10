"""The conventions of docs/contributing/layout.md that import-linter cannot hold."""

import ast
import re
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

ROOT = Path(__file__).parents[1]
PACKAGES = ("bridges", "config", "identities", "tenants", "trust")
DJANGO_NAMES = {
    *("__init__", "__main__", "admin", "apps", "asgi", "checks", "filters", "forms"),
    *("middleware", "models", "serializers", "settings", "signals", "urls", "views", "wsgi"),
}
SKELETON = {"access", "handlers", "permissions", "selectors", "services", "tasks", "usage"}
TESTS_OF_THE_WHOLE = {
    *("access_table", "browser", "docs", "faults", "host", "oidc_provider", "releases", "testapp")
}

MODULES = [
    path.relative_to(ROOT)
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
    if "migrations" not in path.parts
]


@cache
def parsed(module):
    return ast.parse((ROOT / module).read_text())


def test_only_conventional_and_documented_modules_stand_at_the_top():
    manual = "".join(
        page.read_text() for page in (ROOT / "docs").rglob("*.md") if page.stem != "layout"
    )
    manual += (ROOT / "pyproject.toml").read_text().partition("[tool.")[0]  # the entry points
    names = [
        f"{module.parent.name.replace('config', 'tenantry')}.{module.stem}"
        for module in MODULES
        if str(module.parent) in ("config", "identities", "tenants")
        and module.stem not in {*DJANGO_NAMES, *SKELETON, "conf"}
    ]
    assert "tenants.jobs" in names
    assert [name for name in names if not re.search(rf"\b{re.escape(name)}\b", manual)] == []


def test_a_module_with_a_name_of_our_own_opens_with_its_job():
    own = [m for m in MODULES if m.stem not in DJANGO_NAMES and m.parent.name != "commands"]
    assert [str(module) for module in own if not ast.get_docstring(parsed(module))] == []
    assert [str(module) for module in own if module.stem in ("common", "helpers", "utils")] == []


def test_each_declaration_is_in_its_file_of_the_skeleton():
    homes = {
        "register_permission": "permissions",
        "register_rule": "access",
        "register_usage": "usage",
        "register_export": "handlers",
        "register_panel": "admin",
        "register_sentences": "admin",
        "site.page": "admin",
        "tenant_job": "tasks",
    }
    made = {
        (ast.unparse(node.func), module.with_suffix(""))
        for module in MODULES
        for node in ast.walk(parsed(module))
        if isinstance(node, ast.Call) and ast.unparse(node.func) in homes
    }
    assert {function for function, _module in made} == set(homes)
    assert [(name, str(module)) for name, module in made if homes[name] not in module.parts] == []


def test_a_job_states_its_name_so_that_its_module_can_move():
    jobs = {
        f"{module}:{node.lineno}": {keyword.arg for keyword in node.keywords}
        for module in MODULES
        for node in ast.walk(parsed(module))
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("tenant_job", "app.task")
    }
    assert jobs
    # None stands for **options, with which tenant_job itself passes the name on.
    assert [place for place, keywords in jobs.items() if keywords.isdisjoint({"name", None})] == []


def test_no_circle_runs_through_a_package_either():
    """import-linter compares siblings, and so misses a module that imports its own package."""
    graph = grimp.build_graph(*PACKAGES, exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("tenants.access.rules") < order.index("tenants.access")


def test_the_folders_of_the_tests_mirror_the_source():
    folders = {
        path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/*/**/test_*.py")
    }
    strays = [
        str(folder)
        for folder in folders
        if TESTS_OF_THE_WHOLE.isdisjoint(folder.parts) and not (ROOT / folder).is_dir()
    ]
    assert strays == []
