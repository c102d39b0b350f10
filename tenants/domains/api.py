from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers as s
from rest_framework.decorators import action

from ..api import endpoint
from ..api.naming import Serializer
from ..api.serializers import Timestamp
from ..api.viewsets import ReadViewSet
from . import services
from .models import Domain


class DnsRecordSerializer(Serializer):
    type = s.CharField()
    name = s.CharField()
    value = s.CharField()


class DomainSerializer(Serializer):
    domain_uuid = s.UUIDField(source="pk")
    tenant_uuid = s.UUIDField(source="tenant_id")
    name = s.CharField()
    kind = s.ChoiceField(Domain.Kind.choices)
    status = s.ChoiceField(["pending", "verified"])
    record = s.SerializerMethodField()
    verified_at = Timestamp(allow_null=True)
    record_missing_since = Timestamp(source="missing_since", allow_null=True)
    created_at = Timestamp()

    @extend_schema_field(DnsRecordSerializer(allow_null=True))
    def get_record(self, domain: Domain) -> dict[str, str] | None:
        record = {"type": "TXT", "name": domain.record_name, "value": domain.record_value}
        return record if domain.is_custom else None


class NewDomainSerializer(Serializer):
    domain_uuid = s.UUIDField(source="uuid", required=False)
    name = s.CharField()


class DomainViewSet(ReadViewSet):
    """The tenant's subdomains and custom domains."""

    tag = "domains"
    queryset = Domain.objects.all()
    serializer_class = DomainSerializer
    permission_domain = "Domain"
    permissions = {"verify": "Domain.Create"}
    lookup_url_kwarg = "domainUuid"
    ordering = ["name"]
    ordering_fields = ["name", "created_at"]

    @endpoint(body=NewDomainSerializer, status=201)
    def create(self, **body: Any) -> Domain:
        return services.add_domain(**self.caller, **body)

    @action(detail=True, methods=["post"])
    @endpoint()
    def verify(self) -> Domain:
        """Look for the domain's TXT record, and serve the domain if it is there."""
        return services.verify_domain(**self.caller, uuid=self.uuid)

    @endpoint(status=204)
    def destroy(self) -> None:
        services.remove_domain(**self.caller, uuid=self.uuid)
