"""What surrounds a page: the navigation, the tabs, and the rule by which the viewer is here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from django.urls import NoReverseMatch
from django.utils.translation import gettext_lazy as _

from ...access import Rule, Standing, Way
from ...links import site_path
from .extensions import pages, rule_words
from .parts import Link, Text

if TYPE_CHECKING:
    from .pages import Page

SECTIONS: dict[str, Text] = {
    "overview": _("Overview"),
    "people": _("People"),
    "sub-tenants": _("Sub-tenants"),
    "bridges": _("Bridges"),
    "trust": _("Trust"),
    "data": _("Data"),
    "activity": _("Activity"),
    "settings": _("Settings"),
    # Outside any tenant.
    "home": _("Home"),
    "account": _("Account"),
    "system": _("System"),
}


@dataclass
class Entry:
    label: Text
    url: str
    current: bool = False
    count: int | None = None
    key: str = ""
    entries: list[Entry] = field(default_factory=list)


class Frame:
    def __init__(self, page: Page) -> None:
        self.page = page
        self.tenant = page.tenant if page.in_tenant else None

    @cached_property
    def parent_pages(self) -> list[type[Page]]:
        """The page and those above it."""
        found, name = [type(self.page)], self.page.parent
        while (above := self.page.page_named(name)) and above not in found:
            found.append(above)
            name = above.parent
        return found

    def _offered(self, wanted: Callable[[type[Page]], object]) -> list[Page]:
        here = [cls for cls in pages.values() if cls.in_tenant == self.page.in_tenant]
        others = [cls.for_viewer_of(self.page) for cls in here if wanted(cls)]
        return sorted((page for page in others if page.is_offered()), key=lambda page: page.order)

    def navigation(self) -> list[Entry]:
        names = {cls.name for cls in self.parent_pages}
        tab_sets = {cls.tabs for cls in self.parent_pages if cls.tabs}
        listed = self._offered(lambda cls: cls.menu)
        # A tab with an entry of its own speaks for itself; one without is under its first sibling.
        exact = any(page.name in names for page in listed)
        sections = []
        for key, label in SECTIONS.items():
            entries = [
                Entry(
                    page.menu,
                    self.page.url(page.name),
                    page.name in names if exact else page.tabs in tab_sets,
                )
                for page in listed
                if page.section == key
            ]
            if entries:
                current = any(entry.current for entry in entries) or self.page.section == key
                below = entries if len(entries) > 1 else []
                sections.append(Entry(label, entries[0].url, current, key=key, entries=below))
        return sections

    def tabs(self) -> list[Entry]:
        page = self.page
        siblings = self._offered(lambda cls: cls.tabs == page.tabs) if page.tabs else []
        return [
            Entry(
                tab.tab or tab.title,
                page.url(tab.name, *page.kwargs.values()),
                tab.name == page.name,
                tab.count(),
            )
            for tab in (siblings if len(siblings) > 1 else ())
        ]

    @cached_property
    def back(self) -> Link | None:
        page = self.page
        above = page.page_named(page.parent)
        if above is None:
            return None
        label = above.tab or above.menu or above.title or _("Back")
        return page.link(page.parent, *page.parent_args(), label=label)

    @cached_property
    def way(self) -> Way | None:
        if self.tenant is None:
            return None
        decision = self.page.decision
        return decision.way if decision else way_into(self.page.standing)

    def role(self) -> Text:
        return role_of(self.way) if self.way else ""

    def banner(self) -> Text:
        way = self.way
        if way is None or way.subject_uuid == self.page.tenant.pk:
            return ""
        banner = rule_words[way.rule].banner
        return banner(self.page, way) if banner else ""

    def stylesheet(self) -> str:
        """The tenant's own, if the branding app is installed."""
        branded = self.tenant and ("stylesheet", True) in pages
        return self.page.url("stylesheet") if branded else ""

    def home(self) -> str:
        return site_path("tenantry:index")

    def switcher(self) -> str:
        return site_path("tenantry:switch")

    def account(self) -> str:
        return site_path("tenantry:account")

    def sign_out(self) -> str:
        return path_if_routed("account_logout") or path_if_routed("logout")


def way_into(found: Standing) -> Way | None:
    return next(iter(found.ways_inside or found.open_ways), None)


def role_of(way: Way) -> Text:
    if way.rule == Rule.MEMBER and way.administrator:
        return _("Administrator")
    return rule_words[way.rule].role


def path_if_routed(name: str) -> str:
    """A host project may have its own sign-in, without the routes of ours."""
    try:
        return site_path(name)
    except NoReverseMatch:
        return ""
