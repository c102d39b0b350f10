"""A list's actions. They run any code, so what they did is read from the rows afterwards."""

from collections.abc import Callable
from functools import wraps
from typing import Any
from uuid import UUID

from django.contrib.admin import options
from django.db.models import Model, QuerySet
from django.http import HttpRequest
from django.template.response import SimpleTemplateResponse
from django.utils.translation import gettext as _

from ...access import ANY_WORKSPACE
from ...changes import Change, Lock, change
from ...errors import TooLarge
from ...events.log import append
from ...services.records import has_workspace
from ..base.parts import Text
from .pages import page_of

MAX_SELECTED = 900  # a confirmation posts each key, and Django takes 1,000 fields
ACTION_EVENT = "DataActionRunEvent"
_ACTIONS = {"view": "Get", "add": "Create", "change": "Update", "delete": "Delete"}

# Django 6.1 gives each action a location, and lists it as an Action where 5.2 has a tuple.
_Action: Any = getattr(options, "Action", None)
ON_THE_LIST: Any = _Action and vars(options)["ActionLocation"].CHANGE_LIST


def action_entry(function: Callable[..., Any], name: str, description: Text) -> Any:
    """A value of `get_actions()`."""
    if _Action is None:
        return function, name, description
    return _Action(function, name, description, description, [ON_THE_LIST])


def permitted(entry: Any, model_admin: Any, request: HttpRequest) -> Any:
    """A value of `get_actions()` that is authorised and logged when run, or None."""
    if isinstance(entry, tuple):
        function, name, description = entry
    else:
        function, name, description = entry.func, entry.name, entry.plural_description
    needed = _action_needed(function, model_admin, request)
    return action_entry(_audited(function, name, needed), name, description) if needed else None


def _action_needed(function: Any, model_admin: Any, request: HttpRequest) -> str | None:
    """The action's permission that the viewer holds. One that declares none needs Update."""
    declared = getattr(function, "allowed_permissions", ["change"])
    needed = (_ACTIONS.get(name, "Update") for name in declared)
    return next((action for action in needed if model_admin.may(request, action)), None)


def _audited(function: Callable[..., Any], name: str, action: str) -> Callable[..., Any]:
    @wraps(function)
    def run(model_admin: Any, request: HttpRequest, selected: QuerySet[Any]) -> Any:
        page, model, domain = page_of(request), model_admin.model, model_admin.domain
        keys = list(selected.values_list("pk", flat=True)[: MAX_SELECTED + 1])
        if len(keys) > MAX_SELECTED:
            raise TooLarge(_("An action takes at most %d records at once.") % MAX_SELECTED)
        permission = f"{domain}.{action}"
        anywhere = ANY_WORKSPACE if has_workspace(model) else None
        with change(page.actor, permission, page.tenant, lock=Lock.NONE, workspace=anywhere) as c:
            before = _stored(model, keys)
            for workspace in {_workspace(model, row) for row in before.values()}:
                c.standing.require(permission, workspace=workspace)
            response = function(model_admin, request, selected)
            if name == "delete_selected" and model_admin.deletes_one_by_one:
                return response
            differences = _record(c, model, domain, before, _stored(model, keys))
            if differences or not isinstance(response, SimpleTemplateResponse):
                data = {"model": model._meta.label, "action": name, "count": len(keys)}
                c.record(ACTION_EVENT, data)
            return response

    return run


def _stored(model: type[Model], keys: list[Any]) -> dict[Any, dict[str, Any]]:
    fields = model._meta.concrete_fields
    rows = model._base_manager.filter(pk__in=keys).values_list("pk", *(f.attname for f in fields))
    names = [field.name for field in fields]
    return {pk: dict(zip(names, values, strict=True)) for pk, *values in rows}


def _workspace(model: type[Model], row: dict[str, Any]) -> UUID | None:
    return row["workspace"] if has_workspace(model) else None


def _record(
    c: Change, model: type[Model], domain: str, before: dict[Any, Any], after: dict[Any, Any]
) -> int:
    events = []
    for pk, old in before.items():
        about = {"model": model._meta.label, "id": str(pk)}
        if (new := after.get(pk)) is None:
            c.standing.require(f"{domain}.Delete", workspace=_workspace(model, old))
            events.append(c.event(c.tenant, f"{domain}RemovedEvent", about))
        elif fields := sorted(name for name in old if old[name] != new[name]):
            for row in (old, new):
                c.standing.require(f"{domain}.Update", workspace=_workspace(model, row))
            events.append(c.event(c.tenant, f"{domain}UpdatedEvent", {**about, "fields": fields}))
    append(events)
    return len(events)
