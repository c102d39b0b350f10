import ast
import re
from pathlib import Path

from tenants.admin.base.sentences import known_types
from tenants.core.registry import load_pages

ROOT = Path(__file__).parents[3]


def event_types_in_the_source():
    for app in ("bridges", "identities", "tenants", "trust"):
        for path in (ROOT / app).rglob("*.py"):
            if "migrations" not in path.parts:
                yield from named_in(ast.parse(path.read_text()))


def named_in(module):
    """Whole strings only: those put together at run time are about a project's own records."""
    nodes = list(ast.walk(module))
    pieces = {piece for node in nodes if isinstance(node, ast.JoinedStr) for piece in node.values}
    for node in nodes:
        whole = isinstance(node, ast.Constant) and node not in pieces
        if whole and re.fullmatch(r"([A-Z][a-z]+){2,}Event", str(node.value)):
            yield node.value


def test_every_event_type_has_a_sentence():
    load_pages()
    used = set(event_types_in_the_source())
    assert "TenantCreatedEvent" in used
    missing = sorted(used - set(known_types()))
    assert not missing, " ".join(missing)
