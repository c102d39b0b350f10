"""A list filter on a reference shows only the values that the viewer's rows have."""

from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.utils import get_fields_from_path
from django.core.exceptions import ValidationError
from django.db.models import F, Model, QuerySet
from django.http import HttpRequest

from ..base.lists import MAX_SEARCH_LENGTH
from .pages import page_of
from .widgets import MAX_CHOICES, searching_admin

FIND = "_find_"  # before a filter's path: the parameter that searches its choices
_FIXED_CHOICES = ("BooleanField", "DateField", "DateTimeField")


def limited_filter(model: type[Model], entry: Any) -> Any:
    """An entry of `list_filter`. A class that finds its own choices is left to do so."""
    if isinstance(entry, str):
        *through, last = get_fields_from_path(model, entry)
        if last.is_relation:
            return entry, _RowsInUse
        if through and not (last.choices or last.get_internal_type() in _FIXED_CHOICES):
            return entry, _ValuesInUse
    elif isinstance(entry, tuple | list):
        path, kind = entry
        if kind is admin.RelatedOnlyFieldListFilter:
            return path, _RowsInUse
        if getattr(kind, "field_choices", None) is admin.RelatedFieldListFilter.field_choices:
            return path, type(kind.__name__, (_RowsInUse, kind), {})
        if kind.__init__ is admin.AllValuesFieldListFilter.__init__:
            return path, type(kind.__name__, (_ValuesInUse, kind), {})
    return entry


class _Shortened:
    """A menu of the first choices, and a search for the others."""

    field_path: str
    lookup_val: Any
    is_cut = False
    can_find = False
    find = ""

    @property
    def find_name(self) -> str:
        return f"{FIND}{self.field_path}"

    def offer_search(self, request: HttpRequest) -> None:
        self.can_find = True
        self.find = request.GET.get(self.find_name, "").strip()[:MAX_SEARCH_LENGTH]

    def shortened(self, everything: QuerySet[Any], found: QuerySet[Any], key: str) -> list[Any]:
        """The first of `found`, after those of `everything` that are chosen."""
        first = list(found[: MAX_CHOICES + 1])
        self.is_cut = len(first) > MAX_CHOICES
        del first[MAX_CHOICES:]
        if not (self.lookup_val and (self.is_cut or self.find)):
            return first
        try:
            chosen = list(everything.filter(**{f"{key}__in": self.lookup_val}))
        except (ValueError, ValidationError) as error:
            raise IncorrectLookupParameters(error) from error
        return [each for each in chosen if each not in first] + first

    def has_output(self) -> bool:
        """Django does not apply a filter that it does not show."""
        return bool(self.find or self.lookup_val or super().has_output())  # type: ignore[misc]


class _RowsInUse(_Shortened, admin.RelatedFieldListFilter):
    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> Any:
        in_use = model_admin.get_queryset(request).order_by().values(f"{self.field_path}__pk")
        model, key = field.related_model, field.target_field.attname
        rows = model._default_manager.filter(pk__in=in_use)
        ordering = self.field_admin_ordering(field, request, model_admin) or model._meta.ordering
        found = rows = rows.order_by(*ordering, "pk")
        if searcher := searching_admin(request, model):
            self.offer_search(request)
        if self.find:
            listed = rows if page_of(request).in_subtree else searcher.get_queryset(request)
            matches, _repeats = searcher.get_search_results(request, listed, self.find)
            found = rows.filter(pk__in=matches.order_by().values("pk"))
        return [(getattr(row, key), str(row)) for row in self.shortened(rows, found, key)]


class _ValuesInUse(_Shortened, admin.AllValuesFieldListFilter):
    """Django would list the values of the whole related table, which may span tenants."""

    def __init__(self, field: Any, request: HttpRequest, *args: Any, field_path: str) -> None:
        super().__init__(field, request, *args, field_path)  # type: ignore[call-arg]
        self.offer_search(request)
        rows = args[-1].get_queryset(request)
        values = rows.annotate(tenantry_value=F(field_path)).order_by("tenantry_value")
        values = values.values_list("tenantry_value", flat=True).distinct()
        found = values.filter(tenantry_value__icontains=self.find) if self.find else values
        self.lookup_choices = self.shortened(values, found, "tenantry_value")  # type: ignore[assignment]
