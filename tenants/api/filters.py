from typing import Any

from django import forms
from django_filters import rest_framework as filters

from ..models import Tenant
from ..validation import name_key


class _Repeated(forms.Field):
    """A parameter that may be given several times, each checked by an inner field."""

    widget = forms.MultipleHiddenInput
    inner: forms.Field = forms.CharField()

    def clean(self, value: Any) -> list[Any]:
        return [self.inner.clean(part) for item in value or () for part in item.split(",") if part]


class _RepeatedUUID(_Repeated):
    inner = forms.UUIDField()


class RepeatedFilter(filters.CharFilter):
    field_class: Any = _Repeated

    def __init__(self, field_name: str) -> None:
        super().__init__(field_name, "in")


class RepeatedUUIDFilter(filters.UUIDFilter):
    field_class = _RepeatedUUID


class TenantFilter(filters.FilterSet):
    name = filters.CharFilter(method="named")
    search = filters.CharFilter(method="containing")
    type = filters.ChoiceFilter(choices=Tenant.Type.choices)
    status = filters.ChoiceFilter(choices=Tenant.Status.choices)
    parentUuid = filters.UUIDFilter("parent")
    tenantUuid = RepeatedUUIDFilter("uuid", "in")

    def named(self, queryset: Any, name: str, value: str) -> Any:
        return queryset.filter(name_key=name_key(value))

    def containing(self, queryset: Any, name: str, value: str) -> Any:
        return queryset.filter(name_key__contains=name_key(value))


class EventFilter(filters.FilterSet):
    type = RepeatedFilter("type")
