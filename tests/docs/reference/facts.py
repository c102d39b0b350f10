"""The rows of every table in the reference, with the cells that the code can give."""

import json
from collections import defaultdict

from django.core.management import get_commands, load_command_class
from django.dispatch import Signal
from procrastinate.contrib.django import app
from rest_framework import exceptions as drf

from identities.services.groups import built_in_groups
from tenants.access import registered_permissions
from tenants.conf import DEFAULTS, RATES
from tests.releases.surface import commands, configuration
from tests.releases.surface.python import find

from . import routes, source
from .markdown import code, codes
from .python import public_names

# The API passes these on, each under its own code.
DRF_ERRORS = (drf.MethodNotAllowed, drf.ParseError, drf.PermissionDenied, drf.UnsupportedMediaType)
# Other projects' commands, whose arguments are theirs to describe.
BORROWED_COMMANDS = {"dumpdata", "loaddata", "migrate", "procrastinate"}


def tables():
    return {
        "settings": {
            code(f"TENANTRY_{name}"): {"Default": _value(DEFAULTS[name], name)}
            for name in sorted(DEFAULTS)
        },
        "rates": {
            code(name): {"Default": code(f"({uses}, {seconds})")}
            for name, (uses, seconds) in sorted(RATES.items())
        },
        "environment": _environment(),
        "permissions": _permissions(),
        "groups": {
            group["name"]: {
                "Key": code(group["key"]),
                "Reach": code(group["reach"]),
                "Starts with": codes(group["permissions"]),
            }
            for group in built_in_groups(None)
        },
        **_errors(),
        "checks": {code(name): {} for name in sorted(source.check_ids())},
        "events": {code(name): {} for name in sorted(source.event_types())},
        "signals": {
            code(name): {"Arguments": codes(source.signal_arguments(name.rpartition(".")[2]))}
            for name in public_names()
            if ".signals." in name and isinstance(find(name), Signal)
        },
        "jobs": _jobs(),
        **_commands(),
        **routes.tables(),
    }


def _value(value, name=""):
    text = code(repr(value) if isinstance(value, bool) else json.dumps(value))
    return f"{text} ({value / 2**20:g} MiB)" if name.endswith("_BYTES") else text


def _environment():
    defaults = source.variable_defaults()
    return {
        code(name): {"Default": code(str(defaults[name]))} if name in defaults else {}
        for name in configuration.variables()
    }


def _permissions():
    return {
        code(each.name): {
            "Allows": str(each.description),
            "Kind": code(each.kind),
            "Delegable": "yes" if each.delegable else "no",
            "From above": "yes" if each.from_above else "",
        }
        for each in sorted(registered_permissions(), key=lambda each: each.name)
    }


def _errors():
    public = {name.rpartition(".")[2] for name in public_names()}
    raised, remarks = defaultdict(set), set()
    for name, exception in source.error_codes():
        if kind := source.refusals().get(exception):
            raised[name].add((kind.status, exception if exception in public else kind.__name__))
        else:
            remarks.add(name)
    for error in DRF_ERRORS:
        raised[error.default_code.replace("_", "-")].add((error.status_code, ""))
    return {
        "errors": {
            code(name): {
                "Status": ", ".join(sorted({str(status) for status, _kind in ways})),
                "Exception": codes(kind for _status, kind in sorted(ways) if kind),
            }
            for name, ways in sorted(raised.items())
        },
        "remarks": {code(name): {} for name in sorted(remarks)},
    }


def _jobs():
    jobs = configuration.jobs()
    schedules = {job.task.name: job.cron for job in app.periodic_registry.periodic_tasks.values()}
    return {
        code(name): {"Schedule": code(schedules[name]) if name in schedules else ""}
        for name in sorted(jobs)
    }


def _commands():
    tables = {"commands": {}}
    for name, described in sorted(commands.commands().items()):
        if name in BORROWED_COMMANDS:
            continue
        command = load_command_class(get_commands()[name], name)
        actions = command.create_parser("", name)._actions
        actions = [action for action in actions if action.dest in described["takes"]]
        actions.sort(key=lambda action: (bool(action.option_strings), action.dest == "json"))
        tables["commands"][f"[`{name}`](#{name})"] = {"Does": command.help}
        tables[f"command {name}"] = {
            code(_usage(action)): {"Meaning": action.help} if action.help else {}
            for action in actions
        }
    return tables


def _usage(action):
    """Not argparse's own, which changes with Python."""
    value = action.metavar or action.dest.upper()
    if action.choices:
        value = "{" + ",".join(action.choices) + "}"
    if action.nargs in ("*", "+", "..."):
        value += "..."
    text = " ".join([*action.option_strings[-1:], *([value] if action.nargs != 0 else [])])
    optional = not action.required if action.option_strings else action.nargs in ("?", "*")
    return f"[{text}]" if optional else text
