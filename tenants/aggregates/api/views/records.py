"""The routes of a tenant's records."""

from collections.abc import Sequence
from typing import Any

from django.db.models import QuerySet
from rest_framework.decorators import action
from rest_framework.parsers import BaseParser
from rest_framework.response import Response

from tenants.access import Decision
from tenants.aggregates.models import AggregateEvent
from tenants.api import TenantViewSet, endpoint
from tenants.api.base.lists import Ordering
from tenants.api.base.parsers import JSONParser

from ... import services
from ...access import ActionAccess, authorize_record, may_see
from ...models import Aggregate, AggregateModel
from ...selectors import RecordCriteria, RecordListing
from .. import serializers as s


class RecordViewSet(TenantViewSet):
    """`Data.<Action>` here stands for the action in whichever domain the record has."""

    tag = "aggregates"
    serializer_class = s.AggregateSerializer
    permission_domain = "Data"
    lookup_url_kwarg = "aggregateUuid"

    record: AggregateModel

    def require(self, permission: str, *, subtree: bool = False) -> Decision:
        action = permission.partition(".")[2]
        self.action_access = ActionAccess(self.standing, action, subtree)
        if not self.detail or action != "Get":
            return self.action_access.require()
        self.record, decision = authorize_record(self.standing, action, self.uuid)
        return decision

    def write_response(
        self, record: AggregateModel, *, readable: bool, status: int = 200
    ) -> Response:
        """The answer to a write. It leaves out `data` unless the caller may read the record."""
        body = self.get_serializer(record).data
        return Response({k: v for k, v in body.items() if readable or k != "data"}, status)


class MergePatchParser(JSONParser):
    """The body is still `{data}`, but many clients send every merge patch under this type."""

    media_type = "application/merge-patch+json"


class AggregateViewSet(RecordViewSet):
    queryset = Aggregate.objects.none()
    permissions = {"events": "Data.Get"}
    filter_backends = [Ordering]
    ordering_fields = {
        "domain": "aggregate_domain",
        "version": "version",
        "createdAt": "created_at",
        "updatedAt": "updated_at",
    }

    def get_parsers(self) -> list[BaseParser]:
        patching = getattr(self.request, "method", None) == "PATCH"
        return [*super().get_parsers(), *([MergePatchParser()] if patching else [])]

    @endpoint(query=s.AggregateQuery, many=True)
    def list(self, **given: Any) -> RecordListing | Sequence[AggregateModel]:
        """The records of every domain that the caller may list, newest first."""
        criteria = RecordCriteria(**given)
        for domain in criteria.domains:
            self.action_access.require_in(domain)
        order = Ordering().terms(self.request, self) or ["-created_at"]
        return (
            [] if self.is_excluded_by_status else RecordListing(self.action_access, criteria, order)
        )

    @endpoint(body=s.NewAggregateSerializer, status=201)
    def create(self, **body: Any) -> Aggregate:
        """Create a JSON record."""
        return services.create_aggregate(**self.caller, **body)

    @endpoint()
    def retrieve(self) -> AggregateModel:
        """A record. For a project's own model, `data` holds its shared fields."""
        return self.record

    @endpoint(body=s.AggregatePatchSerializer)
    def partial_update(self, **body: Any) -> Response:
        """Apply `data` as a JSON merge patch."""
        record = services.update_aggregate(**self.caller, uuid=self.uuid, **body)
        return self.write_response(record, readable=may_see(self.standing, record))

    @endpoint(query=s.VersionQuery, status=204)
    def destroy(self, **query: Any) -> None:
        """Delete a record with its history. Its copies stay."""
        services.delete_aggregate(**self.caller, uuid=self.uuid, **query)

    @action(["get"], detail=True, lists_subtree=False)
    @endpoint(returns=s.AggregateEventSerializer, many=True)
    def events(self) -> QuerySet[AggregateEvent]:
        """The record's stream, oldest first, markers included."""
        return self.record.stream
