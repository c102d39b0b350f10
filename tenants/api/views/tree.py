"""The routes of one tenant: its profile, its status, its place in the tree and its export."""

from typing import Any

from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema

from ... import hierarchy, services
from ...access import Decision
from ...http.downloads import export_response
from ...isolation.scopes import LIVE_STATUSES, STATUSES
from ...models import Tenant
from ...serializers import DescendantSerializer, TenantNameSerializer, TenantSerializer
from .. import serializers as s
from ..base.endpoints import endpoint
from ..base.viewsets import TenantViewSet, tenant_statuses
from ..history import add_history
from ..schema import PROBLEM_RESPONSES


class OneTenantViewSet(TenantViewSet):
    tag = "tenants"
    serializer_class = TenantSerializer
    permission_domain = "Tenant"
    permissions = {
        "partial_update": None,  # which permission it takes depends on the fields
        "suspend": "Tenant.Suspend",
        "resume": "Tenant.Resume",
        "restore": "Tenant.Restore",
        "move": "Tenant.Move",
        "ancestors": "Tenant.Get",
        "descendants": "Tenant.Get",
        "export": "Tenant.Export",
    }
    lists_subtree = False

    def authorize(self, permission: str) -> Decision:
        if self.action == "descendants":
            return self.standing.require(permission, subtree=True)
        return super().authorize(permission)

    @endpoint(query=s.HistoryQuery, returns=s.TenantWithHistorySerializer)
    def retrieve(self, include_history: bool) -> Tenant:
        """The tenant's metadata, which no barrier hides from an ancestor."""
        tenant = Tenant.objects.get(pk=self.tenant_uuid)
        if include_history:
            add_history(self.actor, [tenant])
        return tenant

    @endpoint(body=s.TenantPatchSerializer)
    def partial_update(self, **body: Any) -> Tenant:
        """Rename the tenant, replace its attributes, or raise or lower its barrier."""
        return services.update_tenant(**self.caller, **body)

    @endpoint(query=s.DeletionQuery, status=204)
    def destroy(self, **query: Any) -> None:
        """Soft-delete the tenant. It can be restored until it is purged."""
        services.delete_tenant(**self.caller, **query)

    @endpoint(body=s.ReasonSerializer)
    def suspend(self, **body: Any) -> Tenant:
        """Shut out the tenant's own members, tokens and delegates."""
        return services.suspend_tenant(**self.caller, **body)

    @endpoint()
    def resume(self) -> Tenant:
        return services.resume_tenant(**self.caller)

    @endpoint()
    def restore(self) -> Tenant:
        """Bring back a deleted tenant's data and members, but not its trust or its bridges."""
        return services.restore_tenant(**self.caller)

    @endpoint(body=s.MoveSerializer)
    def move(self, **body: Any) -> Tenant:
        """Hang the tenant, with its subtree, under another parent."""
        return services.move_tenant(**self.caller, **body)

    @endpoint(query=s.AncestorsQuery, returns=TenantNameSerializer, many=True)
    def ancestors(self, barrier_mode: str) -> QuerySet[Tenant]:
        """From the parent upward."""
        return hierarchy.ancestors(self.tenant, barriers=barrier_mode == "all")

    @extend_schema(parameters=[OpenApiParameter("tenantStatus", enum=STATUSES, many=True)])
    @endpoint(query=s.DescendantsQuery, returns=DescendantSerializer, many=True)
    def descendants(self, barrier_mode: str, max_depth: int | None = None) -> QuerySet[Tenant]:
        """In pre-order, without the tenant itself. Deleted ones only if tenantStatus asks."""
        found = hierarchy.descendants(
            self.tenant,
            barriers=barrier_mode == "all",
            statuses=tenant_statuses(self.request) or LIVE_STATUSES,
            max_depth=max_depth,
        )
        return found if self.standing.is_system else found.exclude(type=Tenant.Type.BRIDGE)

    @extend_schema(responses={(200, "application/zip"): OpenApiTypes.BINARY, **PROBLEM_RESPONSES})
    @endpoint()
    def export(self) -> StreamingHttpResponse:
        """Everything that the tenant owns, without secret values, as a streamed ZIP."""
        return export_response(self.request._request, self.actor, self.tenant)


class AttributeViewSet(TenantViewSet):
    tag = "tenants"
    permissions = dict.fromkeys(("update", "destroy"), "Tenant.Update")

    @endpoint(body=s.AttributeSerializer, status=204)
    def update(self, value: object) -> None:
        """Set one attribute to any JSON value."""
        services.set_attribute(**self.caller, key=self.kwargs["key"], value=value)

    @endpoint(status=204)
    def destroy(self) -> None:
        """Remove one attribute."""
        services.remove_attribute(**self.caller, key=self.kwargs["key"])
