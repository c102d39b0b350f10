from typing import Any

from rest_framework.decorators import action
from rest_framework.response import Response

from tenants.access import standing
from tenants.aggregates.access import may_see
from tenants.aggregates.api.views.records import RecordViewSet
from tenants.aggregates.models import AggregateModel
from tenants.api import endpoint

from ...lineage import services
from ...lineage.tracing import Lineage, trace
from .serializers import CrossingSerializer, LineageSerializer


class LineageViewSet(RecordViewSet):
    permissions = {"import_to": "Data.Share", "reimport_to": "Data.Share", "lineage": "Data.Get"}

    @action(["post"], detail=True, url_path="import-to/<anyuuid:bridgeUuid>")
    @endpoint(body=CrossingSerializer, status=201)
    def import_to(self, **body: Any) -> Response:
        """Copy the record into a bridge that the tenant has joined."""
        bridge = self.kwargs["bridgeUuid"]
        copy = services.import_aggregate(**self.caller, uuid=self.uuid, bridge=bridge, **body)
        return self._copied(copy)

    @action(["post"], detail=True, url_path="reimport-to/<anyuuid:stakeholderTenantUuid>")
    @endpoint(body=CrossingSerializer, status=201)
    def reimport_to(self, **body: Any) -> Response:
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
