from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers as s

from ...serializers import Serializer, Timestamp
from ..models import Domain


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
