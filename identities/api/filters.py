from typing import Any

from django.db.models import Q
from django_filters import rest_framework as filters

from ..models import Identity, Invitation


class AddressFilter(filters.CharFilter):
    def filter(self, qs: Any, value: str) -> Any:
        return super().filter(qs, value and value.lower())


class GroupFilter(filters.FilterSet):
    name = filters.CharFilter(lookup_expr="iexact")
    key = filters.CharFilter()


class IdentityFilter(filters.FilterSet):
    kind = filters.ChoiceFilter(choices=Identity.Kind.choices)
    email = AddressFilter("account__email")
    accountUuid = filters.UUIDFilter("account")
    groupUuid = filters.UUIDFilter(method="in_group")
    search = filters.CharFilter(method="containing")

    def in_group(self, queryset: Any, name: str, value: Any) -> Any:
        return queryset.filter(memberships__group=value, memberships__workspace=None)

    def containing(self, queryset: Any, name: str, value: str) -> Any:
        return queryset.filter(Q(name__icontains=value) | Q(account__email__icontains=value))


class InvitationFilter(filters.FilterSet):
    email = AddressFilter()
    status = filters.ChoiceFilter(choices=Invitation.Status.choices, method="having_status")

    def having_status(self, queryset: Any, name: str, value: str) -> Any:
        return queryset.having_status(value)
