from typing import Any

from django.db.models import Q, QuerySet
from django_filters import rest_framework as filters

from ..models import Identity, Invitation
from ..models.identities import IdentityQuerySet
from ..models.invitations import InvitationQuerySet


class AddressFilter(filters.CharFilter):
    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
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

    # The type of `value` would go into the OpenAPI document, where the parameter has none.
    def in_group(self, queryset: IdentityQuerySet, name: str, value: Any) -> IdentityQuerySet:
        return queryset.in_group(value)

    def containing(self, queryset: IdentityQuerySet, name: str, value: str) -> IdentityQuerySet:
        return queryset.filter(Q(name__icontains=value) | Q(account__email__icontains=value))


class InvitationFilter(filters.FilterSet):
    email = AddressFilter()
    status = filters.ChoiceFilter(choices=Invitation.Status.choices, method="having_status")

    def having_status(
        self, queryset: InvitationQuerySet, name: str, value: str
    ) -> InvitationQuerySet:
        return queryset.having_status(value)
