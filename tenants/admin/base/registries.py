"""What one app adds to another's page."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from django.utils.translation import gettext_lazy as _

from ...access import Rule, Way
from .parts import Panel, Task, Text, present

if TYPE_CHECKING:
    from .pages import Page

PanelMaker = Callable[[Any], Panel | None]
TaskFinder = Callable[[Any], Iterable[Task]]

_panels: dict[str, list[tuple[int, PanelMaker]]] = defaultdict(list)
_task_finders: list[TaskFinder] = []


def register_panel(slot: str, *, order: int = 50) -> Callable[[PanelMaker], PanelMaker]:
    """Add `function(page)`'s panel to a page. The function must check `page.may` itself."""

    def register(maker: PanelMaker) -> PanelMaker:
        _panels[slot].append((order, maker))
        _panels[slot].sort(key=lambda entry: entry[0])
        return maker

    return register


def panels_in(slot: str, page: Page) -> list[Panel]:
    return present(maker(page) for _order, maker in _panels.get(slot, ()))


def register_tasks(finder: TaskFinder) -> TaskFinder:
    """Add to what awaits action on the overview and, where `page.in_tenant` is false, at home."""
    _task_finders.append(finder)
    return finder


def tasks_for(page: Page) -> list[Task]:
    return [task for finder in _task_finders for task in finder(page)]


class RuleWords(NamedTuple):
    role: Text
    group: Text
    banner: Callable[[Any, Way], Any] | None


rule_words: dict[str, RuleWords] = {}


def describe_rule(
    rule: Rule, *, role: Text, group: Text, banner: Callable[[Any, Way], Any] | None = None
) -> None:
    """Name a rule's role, its group in the switcher, and the `banner(page, way)` on every page."""
    rule_words[rule] = RuleWords(role, group, banner)


def _saying(sentence: Text) -> Callable[[Any, Way], str]:
    return lambda page, way: str(sentence) % {"tenant": page.tenant, "own": way.subject_name}


describe_rule(Rule.MEMBER, role=_("Member"), group=_("Your tenants"))
describe_rule(
    Rule.ANCESTOR,
    role=_("Ancestor"),
    group=_("Sub-tenants"),
    banner=_saying(_("You are in %(tenant)s from %(own)s, which lies above it.")),
)
describe_rule(
    Rule.TRUST,
    role=_("Delegate"),
    group=_("Managed tenants"),
    banner=_saying(_("You are managing %(tenant)s for %(own)s. Its log shows your visit.")),
)
describe_rule(
    Rule.SYSTEM,
    role=_("System administrator"),
    group=_("Your tenants"),
    banner=_saying(_("You are in %(tenant)s as a system administrator. Its log shows your visit.")),
)
