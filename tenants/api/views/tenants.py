"""The list of tenants, the partner lookup, the event log and the list of permissions."""

from collections.abc import Sequence
from typing import Any

from django.db.models import QuerySet
from rest_framework import mixins
from rest_framework.response import Response

from ... import services
from ...access import reachable_tenants, readable, registered_permissions
from ...access.partner_lookup import look_up_tenant
from ...access.permissions import Permission
from ...models import Event, Tenant
from ...serializers import TenantNameSerializer, TenantSerializer
from .. import serializers as s
from ..base.endpoints import endpoint
from ..base.viewsets import ApiViewSet, TenantViewSet
from ..filters import EventFilter, TenantFilter
from ..history import add_history


class TenantsViewSet(ApiViewSet):
    """The tenants whose metadata the caller may read."""

    tag = "tenants"
    queryset = Tenant.objects.none()
    serializer_class = s.TenantWithHistorySerializer
    filterset_class = TenantFilter
    ordering = ["name_key"]
    ordering_fields = {
        "name": "name_key",
        "displayName": "display_name",
        "createdAt": "created_at",
        "updatedAt": "updated_at",
    }

    def get_queryset(self) -> QuerySet[Tenant]:
        tenants = reachable_tenants(self.actor)
        return (
            tenants
            if self.request.query_params.get("status")
            else tenants.exclude(status="deleted")
        )

    @endpoint(query=s.HistoryQuery, many=True)
    def list(self, include_history: bool) -> Response:
        page: Any = self.paginate_queryset(self.filter_queryset(self.get_queryset()))
        if include_history:
            add_history(self.actor, page)
        return self.get_paginated_response(self.get_serializer(page, many=True).data)

    @endpoint(body=s.NewTenantSerializer, returns=TenantSerializer, status=201)
    def create(self, **body: Any) -> Tenant:
        """Provision a tenant, or found a bridge."""
        return services.create_tenant(actor=self.actor, **body)


class LookupViewSet(ApiViewSet):
    tag = "tenants"

    @endpoint(query=s.LookupQuery, returns=TenantNameSerializer)
    def retrieve(self, name: str) -> Tenant:
        """Find a partner by its exact name. For administrators, and rate-limited."""
        return look_up_tenant(actor=self.actor, name=name)


class EventViewSet(mixins.ListModelMixin, TenantViewSet):
    """The tenant's log, newest first."""

    tag = "tenants"
    queryset = Event.objects.none()
    serializer_class = s.EventSerializer
    permission_domain = "Event"
    filterset_class = EventFilter
    ordering = ["-id"]
    ordering_fields = {"createdAt": "id", "type": "type"}

    def get_queryset(self) -> QuerySet[Event]:
        return readable(Event.objects.all(), self.standing)


class PermissionViewSet(ApiViewSet):
    tag = "people"
    filter_backends = []

    @endpoint(returns=s.PermissionSerializer, many=True)
    def list(self) -> Sequence[Permission]:
        """The registry of permissions."""
        return registered_permissions()
