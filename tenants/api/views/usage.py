"""The route of a tenant's usage figures."""

from typing import Any

from rest_framework import mixins
from rest_framework.response import Response

from ...hierarchy import covered_by, reach_of
from ...models import Tenant
from ...usage import total_usage, usage_by_tenant
from ..base.lists import Pagination
from ..base.viewsets import TenantViewSet
from ..serializers import UsageSerializer


class UsagePagination(Pagination):
    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        page = super().get_paginated_response_schema(schema)
        page["properties"]["totals"] = {
            "type": "object",
            "additionalProperties": {"type": "integer"},
        }
        page["required"].append("totals")
        return page


class UsageViewSet(mixins.ListModelMixin, TenantViewSet):
    """Counts and bytes for each tenant, and their `totals` over all pages. No barrier stops it."""

    tag = "tenants"
    queryset = Tenant.objects.none()
    serializer_class = UsageSerializer
    pagination_class = UsagePagination
    permissions = {"list": "Usage.Get"}
    ordering = ["name_key"]
    ordering_fields = {"name": "name_key"}

    def list(self, *args: Any, **kwargs: Any) -> Response:
        page: Any = self.paginate_queryset(self.filter_queryset(covered_by(self.decision)))
        usage = usage_by_tenant([tenant.pk for tenant in page])
        for tenant in page:
            tenant.figures = usage[tenant.pk]
        response = self.get_paginated_response(self.get_serializer(page, many=True).data)
        alone = len(page) == response.data["total"] == 1
        everyone = [] if self.is_excluded_by_status else reach_of(self.decision)
        response.data["totals"] = page[0].figures if alone else total_usage(everyone)
        return response
