"""Finds the names that the code keeps in no registry, by reading its source."""

import ast
import re
from collections import defaultdict
from functools import cache

from tenants import errors
from tests.releases.surface.facts import CHECKOUT, PACKAGES


@cache
def _nodes():
    found = defaultdict(list)
    for package in PACKAGES:
        for path in sorted((CHECKOUT / package).rglob("*.py")):
            if "migrations" not in path.relative_to(CHECKOUT).parts:
                for node in ast.walk(ast.parse(path.read_text())):
                    found[type(node)].append(node)
    return found


def _name(node):
    return getattr(node, "id", None) or getattr(node, "attr", None)


def _text(node):
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""


def _texts(pattern):
    return {text for node in _nodes()[ast.Constant] if re.fullmatch(pattern, text := _text(node))}


def _calls(name):
    return [call for call in _nodes()[ast.Call] if _name(call.func) == name]


def event_types():
    """Two words or more, which leaves out a model's name and the end of an f-string."""
    return _texts(r"[A-Z][a-z]+[A-Z]\w*Event")


def check_ids():
    ids = _texts(r"\w+\.[EW]\d{3}")
    for start in _texts(r"\w+\.[EW]00"):  # an f-string, which `error(number, ...)` completes
        numbers = (getattr(call.args[0], "value", None) for call in _calls("error") if call.args)
        ids |= {f"{start}{number}" for number in numbers if isinstance(number, int)}
    return ids


def signal_arguments(signal):
    sends = [call for call in _calls("send") if _name(getattr(call.func, "value", None)) == signal]
    return list(dict.fromkeys(keyword.arg for call in sends for keyword in call.keywords))


def variable_defaults():
    """Those of the environment's defaults that are a value, and not worked out or left empty."""
    return {
        _text(call.args[0]): eval(ast.unparse(call.args[1]), {})
        for kind in ("int", "bool", "str")
        for call in _calls(kind)
        if _name(getattr(call.func, "value", None)) == "env" and len(call.args) == 2
        if isinstance(call.args[1], ast.BinOp) or getattr(call.args[1], "value", "") != ""
    }


def error_codes():
    """Pairs of a code and the name of its exception, which is None for a remark on an import."""
    makers = _makers_of_errors()
    pairs = {(errors.Invalid.code, "Invalid")}  # the code of the base class
    for kind in _nodes()[ast.ClassDef]:
        for line in kind.body if kind.name in refusals().keys() - {"Refusal"} else ():
            if isinstance(line, ast.Assign) and _name(line.targets[0]) == "code":
                pairs.add((_text(line.value), kind.name))
    for call in _nodes()[ast.Call]:
        if (name := _name(call.func)) in makers:
            position, default, exception = makers[name]
            given = [keyword.value for keyword in call.keywords if keyword.arg == "code"]
            pairs.add((_text([*given, *call.args[position:], default][0]), exception))
    return {(code, exception) for code, exception in pairs if code}


def _makers_of_errors():
    """What takes a `code`, by name: that argument's position and default, and what it makes."""
    makers = {"Remark": (1, None, None)}
    for function in _nodes()[ast.FunctionDef]:
        arguments = [each.arg for each in function.args.args if each.arg != "self"]
        made = _name(function.returns) if _name(function.returns) in refusals() else None
        if "code" in arguments:
            default = [None, *function.args.defaults][-1] if arguments[-1] == "code" else None
            makers[function.name] = (arguments.index("code"), default, made)
        elif made:  # it may take the code by keyword
            makers[function.name] = (len(arguments), None, made)
    return makers | {name: (1, None, name) for name in refusals()}


@cache
def refusals():
    """Each kind of Refusal by name, with the class in `tenants.errors` that it is or extends."""
    found = {
        name: kind
        for name, kind in vars(errors).items()
        if isinstance(kind, type) and issubclass(kind, errors.Refusal)
    }
    while heirs := {
        kind.name: found[_name(base)]
        for kind in _nodes()[ast.ClassDef]
        for base in kind.bases
        if _name(base) in found and kind.name not in found
    }:
        found |= heirs
    return found
