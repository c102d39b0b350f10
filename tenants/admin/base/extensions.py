"""The pages that the apps declare, and what one app adds to another's."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from django.utils.translation import gettext_lazy as _

from ...access import Rule, Way
from ...core.registry import Registry
from .parts import Panel, Related, Task, Text, present

if TYPE_CHECKING:
    from .pages import Page

F = TypeVar("F", bound=Callable[..., object])
PanelMaker = TypeVar("PanelMaker", bound="Callable[[Any], Panel | None]")
TaskFinder = TypeVar("TaskFinder", bound="Callable[[Any], Iterable[Task]]")
RelationFinder = TypeVar("RelationFinder", bound="Callable[[Any], Iterable[Related]]")


class Slot(Enum):
    """The slots that take something other than a panel. A panel's slot is a page's name."""

    TASKS = auto()
    RELATIONS = auto()
    CONFIRMATION = auto()


# By name and `in_tenant`: one URL may have a page inside tenants and another outside.
pages: Registry[type[Page]] = Registry()
_parts: Registry[tuple[str | Slot, Callable[..., Any]]] = Registry()


def _add_part(slot: str | Slot, function: F, order: int = 50) -> F:
    _parts.add((slot, function), order=order)
    return function


def parts_in(slot: str | Slot, page: Page) -> list[Any]:
    """What each function that was added to the slot answers for this page, unless None."""
    return present(function(page) for where, function in _parts.in_order() if where == slot)


def register_panel(slot: str, *, order: int = 50) -> Callable[[PanelMaker], PanelMaker]:
    """Decorate `function(page)` to show the Panel that it returns on the page named `slot`.

    The function must check `page.may` itself, and returns None to show nothing.
    """
    return lambda maker: _add_part(slot, maker, order)


def register_tasks(finder: TaskFinder) -> TaskFinder:
    """Decorate `function(page)` to list the Tasks that it yields as awaiting action.

    They show on a tenant's overview, and on the home page, where `page.in_tenant` is false.
    """
    return _add_part(Slot.TASKS, finder)


def register_relations(finder: RelationFinder) -> RelationFinder:
    """Decorate `function(page)` to draw the Related groups that it yields on the overview.

    The function must check `page.may` itself.
    """
    return _add_part(Slot.RELATIONS, finder)


def register_confirmation(confirmation: F) -> F:
    """Decorate a Confirmation to add it to each FormPage that defines `affected_tenants()`."""
    return _add_part(Slot.CONFIRMATION, confirmation)


def tasks_for(page: Page) -> list[Task]:
    return [task for tasks in parts_in(Slot.TASKS, page) for task in tasks]


def relations_of(page: Page) -> list[Related]:
    return [each for groups in parts_in(Slot.RELATIONS, page) for each in groups if each.nodes]


class RuleWords(NamedTuple):
    role: Text
    group: Text
    banner: Callable[[Page, Way], Text] | None


rule_words: Registry[RuleWords] = Registry()


def describe_rule(
    rule: Rule, *, role: Text, group: Text, banner: Callable[[Page, Way], Text] | None = None
) -> None:
    """Name a rule's role, its group in the switcher, and the `banner(page, way)` on every page."""
    rule_words.add(RuleWords(role, group, banner), key=rule)


def _saying(sentence: Text) -> Callable[[Page, Way], str]:
    return lambda page, way: str(sentence) % {"tenant": page.tenant, "own": way.subject_name}


describe_rule(Rule.MEMBER, role=_("Member"), group=_("Your tenants"))
describe_rule(
    Rule.ANCESTOR,
    role=_("Ancestor"),
    group=_("Sub-tenants"),
    banner=_saying(_("You are in %(tenant)s from %(own)s, which lies above it.")),
)
# The trust app adds the banner. Without it, the log may still name this rule.
describe_rule(Rule.TRUST, role=_("Delegate"), group=_("Managed tenants"))
describe_rule(
    Rule.SYSTEM,
    role=_("System administrator"),
    group=_("Your tenants"),
    banner=_saying(_("You are in %(tenant)s as a system administrator. Its log shows your visit.")),
)
