from django.db.models import QuerySet
from django_filters import rest_framework as filters

from identities.api.filters import AddressFilter, InvitationFilter

from ..models import IdentityInvitation, Stakeholder


class BridgeFilter(filters.FilterSet):
    status = filters.ChoiceFilter(choices=Stakeholder.Status.choices)


class StakeholderFilter(BridgeFilter):
    includeHistory = filters.BooleanFilter(method="unchanged", help_text="Adds earlier stints.")

    def filter_queryset(self, queryset: QuerySet[Stakeholder]) -> QuerySet[Stakeholder]:
        if not self.form.cleaned_data.get("includeHistory"):
            queryset = queryset.filter(is_current=True)
        return super().filter_queryset(queryset)

    def unchanged(
        self, queryset: QuerySet[Stakeholder], name: str, value: bool
    ) -> QuerySet[Stakeholder]:
        return queryset


class IdentityInvitationFilter(InvitationFilter):
    status = filters.ChoiceFilter(choices=IdentityInvitation.Status.choices, method="having_status")
    email = AddressFilter("account__email")
    homeTenantUuid = filters.UUIDFilter("home")
    accountUuid = filters.UUIDFilter("account")
