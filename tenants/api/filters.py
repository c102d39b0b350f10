import json
import math

from django import forms
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _
from django_filters import rest_framework as filters

from ..core.validation import name_key
from ..errors import Invalid
from ..models import Tenant
from ..models.tree import named_like

MAX_PAIRS = 20


class _Repeated(forms.Field):
    """A parameter that may be given several times, each checked by an inner field."""

    widget = forms.MultipleHiddenInput
    inner: forms.Field = forms.CharField()

    def clean(self, value: list[str] | None) -> list[object]:
        return [self.inner.clean(part) for item in value or () for part in item.split(",") if part]


class _RepeatedUUID(_Repeated):
    inner = forms.UUIDField()


class RepeatedFilter(filters.CharFilter):
    field_class: type[forms.Field] = _Repeated

    def __init__(self, field_name: str) -> None:
        super().__init__(field_name, "in")


class RepeatedUUIDFilter(filters.UUIDFilter):
    field_class = _RepeatedUUID


class TenantFilter(filters.FilterSet):
    name = filters.CharFilter(method="named")
    displayName = filters.CharFilter("display_name", "folded__exact")
    search = filters.CharFilter(method="containing")
    type = filters.ChoiceFilter(choices=Tenant.Type.choices)
    status = filters.ChoiceFilter(choices=Tenant.Status.choices)
    parentUuid = filters.UUIDFilter("parent")
    tenantUuid = RepeatedUUIDFilter("uuid", "in")
    attributes = filters.CharFilter(
        method="having", help_text="Pairs that must all match, as in plan:pro,region:eu."
    )

    def named(self, queryset: QuerySet[Tenant], name: str, value: str) -> QuerySet[Tenant]:
        return queryset.filter(name_key=name_key(value))

    def containing(self, queryset: QuerySet[Tenant], name: str, value: str) -> QuerySet[Tenant]:
        return queryset.filter(named_like(value))

    def having(self, queryset: QuerySet[Tenant], name: str, value: str) -> QuerySet[Tenant]:
        for pair in filter(None, value.split(",", MAX_PAIRS - 1)):
            key, colon, text = (part.strip() for part in pair.partition(":"))
            if not colon or "," in pair:
                message = _("Write up to %d pairs of key:value, with commas between.") % MAX_PAIRS
                raise Invalid(message, field="attributes")
            matches = [("attributes__contains", {key: each}) for each in _possible_values(text)]
            queryset = queryset.filter(Q(*matches, _connector=Q.OR))
        return queryset


def _possible_values(text: str) -> list[object]:
    """A query has only text, so seats:5 finds both the number and the string."""
    try:
        value = text if text.startswith(('"', "[", "{")) else json.loads(text)
    except ValueError:
        value = text
    return [text] if isinstance(value, float) and not math.isfinite(value) else [text, value]


class EventFilter(filters.FilterSet):
    type = RepeatedFilter("type")


class WorkspaceFilter(filters.FilterSet):
    search = filters.CharFilter("name", "icontains")
