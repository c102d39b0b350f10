from rest_framework import serializers as s

from tenants.aggregates.api.serializers import VersionQuery
from tenants.serializers import Serializer, Timestamp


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
