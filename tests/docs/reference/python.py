"""The pages of docs/reference/python/, from public.toml and the source as griffe reads it."""

import re
import tomllib
from functools import cache
from pathlib import Path

import griffe

from tests.releases.surface.facts import CHECKOUT, PACKAGES

from .markdown import codes

PUBLIC = tomllib.loads(Path(__file__).with_name("public.toml").read_text())
NOTICE = (
    "<!-- Made by `bin/docs reference` from the source and tests/docs/reference/public.toml. -->"
)
WIDTH = 88
ATTRIBUTES = "\n\nAttributes:\n"
Kind = griffe.ParameterKind


def public_names():
    return [f"{module}.{name}" for module in PUBLIC for name in _names(module)]


def pages():
    pages = {f"{module}.md": _module(module) for module in PUBLIC}
    pages |= {"README.md": _index(), "extension-points.md": _extension_points()}
    return {
        f"python/{name}": "\n\n".join(filter(None, parts)) + "\n" for name, parts in pages.items()
    }


def _names(module):
    return [name for name in PUBLIC[module] if name != "_" and name.isidentifier()]


@cache
def _source():
    loader = griffe.GriffeLoader(search_paths=[CHECKOUT], allow_inspection=False)
    for package in PACKAGES:
        loader.load(package, try_relative_path=False)
    return loader.modules_collection


def _find(path):
    """In a checkout, the installed package `tenantry` is `config`."""
    try:
        found = _source()[re.sub(r"^tenantry\b", "config", path)]
        return found.final_target if found.is_alias else found
    except (KeyError, griffe.AliasResolutionError):
        raise SystemExit(f"public.toml lists {path}, which is not in the code.") from None


def _index():
    yield from ("# Python API", NOTICE)
    yield (
        "These pages give the signature of every public name. A program that uses them keeps "
        "working after an upgrade.\nThe functions that add to Tenantry are also gathered under "
        "[Extension points](extension-points.md)."
    )
    yield (
        "In a signature, `TenantRef` is a tenant or its UUID. `Text` and `Promise` stand for text "
        "that may be lazily\ntranslated. Arguments after `*` must be passed by name."
    )
    rows = (f"| [`{module}`]({module}.md) | {PUBLIC[module]['_']} |" for module in sorted(PUBLIC))
    yield "\n".join(["| Module | Holds |", "|---|---|", *rows])


def _extension_points():
    yield from ("# Extension points", NOTICE)
    yield (
        "Call these while Django starts, from a module that your app's `AppConfig.ready()` "
        "imports.\nTo react to a change, use a [signal](../signals.md)."
    )
    for path in public_names():
        module, _dot, name = path.rpartition(".")
        is_service = module.endswith("services")
        if re.match("register_|describe_rule|limit_choices", name) and not is_service:
            yield from (f"## {name}", f"In [`{module}`]({module}.md).", *_entry(module, name))


def _module(module):
    yield from (f"# {module}", NOTICE, PUBLIC[module]["_"])
    names = _names(module)
    for name in names:
        # GitHub and MkDocs number repeated anchors differently, so there must be none.
        is_twin = name != name.lower() and name.lower() in names
        yield f"## {name} class" if is_twin else f"## {name}"
        yield from _entry(module, name)


def _entry(module, name):
    thing = _find(f"{module}.{name}")
    declaration = _declaration(name, thing, constructor=f"{name}()" in PUBLIC[module])
    yield f"```python\n{declaration}\n```"
    yield _docstring(thing)
    yield PUBLIC[module][name]
    members = [path for path in PUBLIC[module] if path.startswith(f"{name}.")]
    # An instance, such as the admin's site, has the members of its class.
    owner = _find(thing.value.function.canonical_path) if members and not thing.is_class else thing
    yield "\n".join(
        _member(owner, path.partition(".")[2], PUBLIC[module][path]) for path in members
    )


def _docstring(thing):
    text = thing.docstring.value.partition(ATTRIBUTES)[0] if thing.docstring else ""
    # Outside code font, Markdown would take <name> for a tag.
    return re.sub(r"(`+[^`]+`+)|<", lambda found: found[1] or "&lt;", text)


def _described_attributes(kind):
    """What the last section of a class's docstring says of each attribute."""
    section = kind.docstring.value.partition(ATTRIBUTES)[2] if kind.docstring else ""
    return dict(re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", section, re.MULTILINE))


def _declaration(name, thing, *, constructor):
    if thing.is_function:
        start = "async def" if "async" in thing.labels else "def"
        lines = [f"@{d.value}" for d in thing.decorators if str(d.value) == "contextmanager"]
        return "\n".join([*lines, _signature(f"{start} {name}", thing)])
    if not thing.is_class:
        return _attribute(name, thing)
    bases = ", ".join(_bases(thing))
    declaration = f"class {name}({bases})" if bases else f"class {name}"
    if not constructor:
        return declaration
    return f"{declaration}\n\n{_signature(name, thing.all_members['__init__'], returns=False)}"


def _bases(kind):
    """In place of an internal base, its own bases."""
    public = {name.rpartition(".")[2] for name in public_names()}
    found = []
    for base in kind.bases:
        path = getattr(base, "left", base).canonical_path
        if path.partition(".")[0] not in PACKAGES or _find(path).name in public:
            found.append(str(getattr(base, "left", base)))
        else:
            found += _bases(_find(path))
    return dict.fromkeys(found)


def _signature(start, function, *, returns=True, width=WIDTH):
    parts, kinds = [], [each.kind for each in function.parameters]
    for each in function.parameters:
        if each.name in ("self", "cls"):
            continue
        if each.kind is Kind.keyword_only and Kind.var_positional not in kinds and "*" not in parts:
            parts.append("*")
        stars = {Kind.var_positional: "*", Kind.var_keyword: "**"}.get(each.kind, "")
        text = stars + each.name + (f": {each.annotation}" if each.annotation else "")
        parts.append(text + (f" = {each.default}" if each.default and not stars else ""))
    end = f" -> {function.returns}" if returns and function.returns else ""
    line = f"{start}({', '.join(parts)}){end}"
    if width and len(line) > width:
        line = "\n".join([f"{start}(", *(f"    {part}," for part in parts), f"){end}"])
    return line


def _attribute(name, thing):
    value = str(thing.value or "")
    text = f"{name}: {thing.annotation}" if thing.annotation else name
    if field := re.match(r"(?:\w+\.)?(\w+(?:Field|Key))\(", value):
        return f"{name}: {field[1]}"
    # A computed value tells how the thing is made, which is no promise.
    is_plain = re.fullmatch(r"[^(]+|\(.*\)|Signal\(\)", value) and len(value) <= 40
    is_default = thing.labels != {"instance-attribute"} and "self." not in value
    return f"{text} = {value}" if is_plain and is_default else text


def _member(owner, names, note):
    """One entry may describe several members, named with spaces between them."""
    members = {name: owner.all_members.get(name) for name in names.split()}
    shown = []
    for name, member in members.items():
        if member is None:
            raise SystemExit(f"public.toml lists {owner.name}.{name}, which is not in the code.")
        if member.is_function:
            start = f"{owner.name}.{name}" if "classmethod" in member.labels else name
            shown.append(_signature(start, member, width=None))
        else:
            shown.append(name if member.is_class else _attribute(name, member))
    if len(members) == 1:
        described = _docstring(member) or _described_attributes(owner).get(name, "")
        note = note or " ".join(described.split())
    return f"- {codes(shown)}" + (f": {note}" if note else "")
