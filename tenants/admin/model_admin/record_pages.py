"""Pages that other apps offer for a project's records, as buttons and as actions of the list."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponseRedirect
from django.utils.http import urlencode
from django.utils.translation import gettext as _

from ...errors import TooLarge
from ..base.extensions import pages
from ..base.parts import Link, Text
from .actions import action_entry
from .pages import page_of


class RecordLink(NamedTuple):
    """As a page's `record_link`: offer it on records of `model`, to those who hold `action`.

    With `at_once`, it is also an action for up to so many records. The page then gets the first
    one's key as its argument, and the others' as the parameter `also`.
    """

    model: type[Model]
    action: str
    key: str = "pk"
    label: Text = ""
    at_once: int = 0


def links_for(model_admin: Any, request: HttpRequest, record: Model) -> list[Link]:
    links = (
        page_of(request).link(name, getattr(record, each.key), label=each.label)
        for name, each in _held(model_admin, request, record)
    )
    return [link for link in links if link]


def actions_for(model_admin: Any, request: HttpRequest) -> dict[str, Any]:
    """The page authorises and records what is done, so these only lead to it."""
    actions = {}
    for name, each in _held(model_admin, request):
        target = page_of(request).page_named(name)
        if each.at_once and target.for_viewer_of(page_of(request)).is_offered():
            label = each.label or target.title
            actions[name] = action_entry(_leading_to(name, each), name, label)
    return actions


def _held(
    model_admin: Any, request: HttpRequest, record: Model | None = None
) -> Iterator[tuple[str, RecordLink]]:
    for page in pages.values():
        link = getattr(page, "record_link", None)
        if (
            isinstance(link, RecordLink)
            and issubclass(model_admin.model, link.model)
            and model_admin.may(request, link.action, record)
        ):
            yield page.name, link


def _leading_to(name: str, target: RecordLink) -> Any:
    def lead(model_admin: Any, request: HttpRequest, selected: QuerySet[Any]) -> Any:
        keys = list(selected.values_list(target.key, flat=True)[: target.at_once + 1])
        if len(keys) > target.at_once:
            raise TooLarge(_("This action takes at most %d records at once.") % target.at_once)
        if not keys:
            return None
        query = f"?{urlencode({'also': keys[1:]}, doseq=True)}" if keys[1:] else ""
        return HttpResponseRedirect(page_of(request).url(name, keys[0]) + query)

    return lead
