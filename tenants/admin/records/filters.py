"""A list filter on a reference shows only the values that the viewer's rows have."""

from typing import Any

from django.contrib import admin
from django.contrib.admin.utils import get_fields_from_path
from django.http import HttpRequest

_FIXED_CHOICES = ("BooleanField", "DateField", "DateTimeField")


def narrowed(model: Any, entry: Any) -> Any:
    """An entry of `list_filter`. A class that finds its own choices is left to do so."""
    if isinstance(entry, str):
        *through, last = get_fields_from_path(model, entry)
        if last.is_relation:
            return entry, admin.RelatedOnlyFieldListFilter
        if through and not (last.choices or last.get_internal_type() in _FIXED_CHOICES):
            return entry, _ValuesInUse
    elif isinstance(entry, tuple | list):
        path, kind = entry
        if getattr(kind, "field_choices", None) is admin.RelatedFieldListFilter.field_choices:
            return path, type(kind.__name__, (admin.RelatedOnlyFieldListFilter, kind), {})
        if kind.__init__ is admin.AllValuesFieldListFilter.__init__:
            return path, type(kind.__name__, (_ValuesInUse, kind), {})
    return entry


class _ValuesInUse(admin.AllValuesFieldListFilter):
    """Django would list the values of the whole related table, which may span tenants."""

    def __init__(self, field: Any, request: HttpRequest, *args: Any, field_path: str) -> None:
        super().__init__(field, request, *args, field_path)  # type: ignore[call-arg]
        rows = args[-1].get_queryset(request).order_by(field_path)
        self.lookup_choices = rows.values_list(field_path, flat=True).distinct()
