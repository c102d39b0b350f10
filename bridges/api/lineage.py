from typing import Any

from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.response import Response

from tenants.access import standing
from tenants.aggregates.access import may_see
from tenants.aggregates.api.serializers import VersionQuery
from tenants.aggregates.api.views.records import RecordViewSet
from tenants.aggregates.models import AggregateModel
from tenants.api import TenantRouter, endpoint
from tenants.serializers import Serializer, Timestamp

from ..lineage import services
from ..lineage.tracing import Lineage, trace


class CrossingSerializer(VersionQuery):
    destination_aggregate_uuid = s.UUIDField(source="destination_uuid", required=False)
    history = s.BooleanField(required=False)
    workspace_uuid = s.UUIDField(required=False, allow_null=True)


class HopSerializer(Serializer):
    tenant_uuid = s.UUIDField()
    tenant_name = s.CharField()
    aggregate_uuid = s.UUIDField()
    via_aggregate_uuid = s.UUIDField(source="next_to")
    source_version = s.IntegerField()
    source_content_hash = s.CharField()
    history = s.BooleanField()
    copied_at = Timestamp(source="at")
    readable = s.BooleanField()
    current_version = s.IntegerField(allow_null=True)
    changed_since = s.BooleanField(allow_null=True)


class LineageSerializer(Serializer):
    aggregate_uuid = s.UUIDField()
    tenant_uuid = s.UUIDField()
    sources = HopSerializer(many=True)
    copies = HopSerializer(many=True)
    truncated = s.BooleanField()


class LineageViewSet(RecordViewSet):
    permissions = {"import_to": "Data.Share", "reimport_to": "Data.Share", "lineage": "Data.Get"}

    @action(["post"], detail=True, url_path="import-to/<anyuuid:bridgeUuid>")
    @endpoint(body=CrossingSerializer, status=201)
    def import_to(self, **body: Any) -> Any:
        """Copy the record into a bridge that the tenant has joined."""
        bridge = self.kwargs["bridgeUuid"]
        copy = services.import_aggregate(**self.caller, uuid=self.uuid, bridge=bridge, **body)
        return self._copied(copy)

    @action(["post"], detail=True, url_path="reimport-to/<anyuuid:stakeholderTenantUuid>")
    @endpoint(body=CrossingSerializer, status=201)
    def reimport_to(self, **body: Any) -> Any:
        """Copy the bridge's record into a joined stakeholder."""
        sides = {"bridge": self.tenant_uuid, "tenant": self.kwargs["stakeholderTenantUuid"]}
        copy = services.reimport_aggregate(actor=self.actor, uuid=self.uuid, **sides, **body)
        return self._copied(copy)

    @action(["get"], detail=True)
    @endpoint(returns=LineageSerializer)
    def lineage(self) -> Lineage:
        """Where the record came from and went, as far as the caller may know."""
        return trace(self.standing, self.record)

    def _copied(self, copy: AggregateModel) -> Response:
        reads_source = self.standing.may(f"{copy.aggregate_domain}.Get")
        readable = reads_source or may_see(standing(self.actor, copy.tenant_id), copy)
        return self.write_response(copy, readable=readable, status=201)


in_tenant = TenantRouter()
in_tenant.register("aggregates", LineageViewSet, "aggregates")

urlpatterns = in_tenant.urls
