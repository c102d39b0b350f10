"""The surface of a release: all of `describe()`, less the Python that its docs do not name."""

import inspect
import re
from contextlib import suppress
from pathlib import Path

from django.db.models import Model

from . import describe
from .facts import CHECKOUT, is_ours
from .python import find

JOBS_PAGE = CHECKOUT / "docs" / "reference" / "jobs.md"
DOTTED = re.compile(r"(?<![\w/.-])(?:bridges|identities|tenantry|tenants|trust)(?:\.[A-Za-z_]+)+")
# The docs name what is in these, but not always the module.
ALSO_PUBLIC = (
    *("tenants.models", "identities.models", "tenants.links.tenant_path"),
    *("tenantry.pytest_plugin", "tenants.templatetags.tenantry"),
)
# Where the docs name these, they mean something else.
NAMESAKES = re.compile(r"tenantry\.settings\..*|.*\.(Rows|end|figures|oidc\.sign_in)")


def documented_surface():
    code = _code_in_docs()
    words = set(re.findall(r"\w+", code))
    surface = describe(sorted(_names(code, words)))
    for name, described in surface["python"].items():
        _keep_documented(find(name), described, words, surface["python"])
        if "bases" in described and f"{name.rpartition('.')[2]}(" not in code:
            described.pop("takes", None)  # nobody is told to call it
    surface["templates"] = {
        name: [block for block in blocks if block in words]
        for name, blocks in surface["templates"].items()
        if name in code
    }
    surface["environment"] = [name for name in surface["environment"] if name in words]
    return surface


def _code_in_docs():
    pages = [CHECKOUT / "README.md", *(CHECKOUT / "docs").rglob("*.md")]
    # The contributors' pages name internals, and a job's name only looks like a Python path.
    pages = [page for page in pages if "contributing" not in page.parts and page != JOBS_PAGE]
    text = "\n".join(page.read_text() for page in pages)
    examples = [path.read_text() for path in (CHECKOUT / "examples").rglob("*.py")]
    return "\n".join([*re.findall(r"```.*?```|`[^`]+`", text, re.DOTALL), *examples])


def _names(code, words):
    found = {}
    for path in {*DOTTED.findall(code), *ALSO_PUBLIC}:
        with suppress(ImportError, AttributeError):  # a check's id, or a model's label
            found[path] = find(path)
    homes = {
        path.rpartition(".")[0] for path, thing in found.items() if not inspect.ismodule(thing)
    }
    names = set(found)
    for path in homes | names:
        if inspect.ismodule(module := find(path)):
            names |= {f"{path}.{name}" for name in _offered(module) if name in words}
    return {name for name in names if not NAMESAKES.fullmatch(name)}


def _offered(module):
    if hasattr(module, "__all__"):
        return module.__all__
    source = Path(module.__file__).read_text()
    return re.findall(r"^(?:async def |def |class |(?=\w+(?:: .+)? = ))([A-Za-z]\w*)", source, re.M)


def _keep_documented(thing, described, words, public):
    """What another library's base class gives is that library's promise, and varies with it."""
    if "members" not in described:
        return
    kind = thing if inspect.isclass(thing) else type(thing)
    foreign = [base for base in kind.__mro__ if not is_ours(base)]
    inherited = {name for base in foreign for name in (*dir(base), *inspect.get_annotations(base))}
    if issubclass(kind, Model):
        words = words - {"Meta"} | {field.name for field in kind._meta.fields}
    described["members"] = {
        name: member
        for name, member in described["members"].items()
        if (name in words or "value" in member) and name not in inherited
    }
    if "bases" in described:
        known = {name.rpartition(".")[2] for name in public} | {
            each.__name__ for each in foreign[:1]
        }
        described["bases"] = [base for base in described["bases"] if base in known]
