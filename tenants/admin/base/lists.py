"""The base of pages that show a table, with its search, filters and paging."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils.translation import gettext as _

from ...access import Decision
from ...errors import Invalid
from .pages import Page
from .parts import Column, Link, Table, Text

MAX_PAGE = 1_000_000
MAX_SEARCH_LENGTH = 200


@dataclass(frozen=True)
class Filter:
    """A drop-down of `choices`, a text for `parse` to read, or else a date.

    `apply(rows, value)` replaces the plain lookup.
    """

    name: str
    label: Text
    choices: Sequence[tuple[object, Text]] | None = None
    apply: Callable[[Any, Any], Any] | None = None
    default: str = ""
    parse: Callable[[str], object] | None = None  # raises Invalid, saying what to type
    example: Text = ""

    @property
    def is_text(self) -> bool:
        """A template would call `parse` to test it."""
        return self.parse is not None

    def clean(self, text: str) -> Any:
        if self.parse:
            return self.parse(text)
        try:
            if self.choices is None:
                return date.fromisoformat(text)
            return {str(value): value for value, _label in self.choices}[text]
        except (KeyError, ValueError):
            raise Invalid(_("The filter “%s” cannot take that value.") % self.label) from None


class ListPage(Page):
    """A table of `get_queryset()`, which must be ordered, a page at a time."""

    template_name = "tenantry/list.html"
    columns: Sequence[Column] = ()
    search_fields: Sequence[str] = ()
    filters: Sequence[Filter] = ()
    page_size = 50
    counted = True  # False for a list so long that counting it is slow
    subtree = False  # whether to offer the sub-tenants' rows too
    empty_title: Text = ""
    empty: Text = ""

    def get_columns(self) -> Sequence[Column]:
        """The table's columns. By default they are `columns`."""
        return self.columns

    def get_filters(self) -> Sequence[Filter]:
        """The filters above the table. By default they are `filters`."""
        return self.filters

    def row_url(self, row: Any) -> str | None:
        """Where the first cell leads."""
        return None

    def row_actions(self, row: Any) -> Iterable[Link | None]:
        """The buttons of a row. Rows of sub-tenants get none."""
        return ()

    def prepare(self, rows: list[Any]) -> list[Any]:
        """A chance to fetch what the page's rows need, in one statement."""
        return rows

    @property
    def in_subtree(self) -> bool:
        return self.subtree and self.request.GET.get("mode") == "subtree"

    def authorize(self) -> Decision | None:
        if self.in_subtree and self.permission:
            return self.standing.require(self.permission, subtree=True, workspace=self.workspace)
        return super().authorize()

    @property
    def search(self) -> str:
        return self.request.GET.get("q", "").strip()[:MAX_SEARCH_LENGTH]

    @cached_property
    def chosen(self) -> list[tuple[Filter, str]]:
        return [(f, self.request.GET.get(f.name, f.default)) for f in self.get_filters()]

    def matching(self, rows: Any, search: str) -> Any:
        """Narrow the rows to a search. By default it looks in `search_fields`."""
        lookups = [(f"{name}__icontains", search) for name in self.search_fields]
        return rows.filter(Q(*lookups, _connector=Q.OR))

    def filtered(self) -> Any:
        rows = self.get_queryset()
        if self.in_subtree and isinstance(rows, QuerySet):
            rows = rows.select_related("tenant")
        if self.search and self.search_fields:
            rows = self.matching(rows, self.search)
        for each, text in self.chosen:
            if text:
                value = each.clean(text)
                rows = each.apply(rows, value) if each.apply else rows.filter(**{each.name: value})
        return rows

    @cached_property
    def filter_errors(self) -> dict[str, str]:
        """By filter, what is wrong with the text typed into it."""
        found = {}
        for each, text in self.chosen:
            try:
                if each.parse and text:
                    each.parse(text)
            except Invalid as refusal:
                found[each.name] = refusal.detail
        return found

    def get(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        return self.render(status=400 if self.filter_errors else 200)

    def get_context(self) -> dict[str, Any]:
        asked = self.request.GET.get("page", "")
        number = min(int(asked[:8]), MAX_PAGE) or 1 if asked.isdecimal() else 1
        start = (number - 1) * self.page_size
        everything = [] if self.filter_errors else self.filtered()
        found = list(everything[start : start + self.page_size + 1])
        self.note_shown(found[: self.page_size])
        rows = self.prepare(found[: self.page_size])
        total = None
        if self.counted:
            total = everything.count() if isinstance(everything, QuerySet) else len(everything)
        return {
            "table": Table(self._columns(), rows, self._own_actions),
            "narrowed": number > 1 or self.search or any(v != f.default for f, v in self.chosen),
            "offers_subtree": self.offers_subtree(),
            "paging": {
                "first": start + 1,
                "last": start + len(rows),
                "total": total,
                "previous": number - 1,
                "next": number + 1 if len(found) > self.page_size else 0,
            },
        }

    def offers_subtree(self) -> bool:
        if not (self.subtree and self.permission) or self.tenant.is_bridge:
            return False
        return self.may(self.permission, subtree=True)

    def _own_actions(self, row: Any) -> Iterable[Link | None]:
        return () if self.in_subtree and row.tenant_id != self.tenant.pk else self.row_actions(row)

    def _columns(self) -> list[Column]:
        first, *rest = self.get_columns()

        def linked(row: object) -> object:
            url = self.row_url(row)
            return Link(first.of(row), url) if url else first.of(row)

        owner = [Column(_("Tenant"), "tenant.qualified_name")] if self.in_subtree else []
        return [replace(first, value=linked), *owner, *rest]
