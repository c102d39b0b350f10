from datetime import UTC
from typing import Any

from rest_framework import serializers as s

from ..models import Tenant
from .naming import Serializer


class Timestamp(s.DateTimeField):
    """ISO 8601 in UTC, whatever the project's time zone and DRF settings."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(
            format="iso-8601", input_formats=["iso-8601"], default_timezone=UTC, **kwargs
        )


class TenantNameSerializer(Serializer):
    tenant_uuid = s.UUIDField(source="pk")
    name = s.CharField()


class ActorSerializer(Serializer):
    kind = s.CharField()
    accountUuid = s.UUIDField(allow_null=True)
    identityUuid = s.UUIDField(allow_null=True)
    email = s.CharField(allow_null=True)
    name = s.CharField()
    via = s.CharField()


class EventSerializer(Serializer):
    event_uuid = s.UUIDField(source="uuid")
    tenant_uuid = s.UUIDField(source="tenant_id")
    type = s.CharField()
    data = s.DictField()  # type: ignore[assignment]
    actor = ActorSerializer()
    subject_tenant_uuid = s.UUIDField(allow_null=True)
    rule = s.CharField()
    request_id = s.CharField()
    created_at = Timestamp()


class TenantSerializer(TenantNameSerializer):
    type = s.ChoiceField(Tenant.Type.choices)
    parent_uuid = s.UUIDField(source="parent_id", allow_null=True)
    status = s.ChoiceField(Tenant.Status.choices)
    self_managed = s.BooleanField()
    audit_visible_to_ancestors = s.BooleanField()
    attributes = s.DictField()
    external_id = s.SerializerMethodField()
    provisioned_via = s.CharField()
    created_at = Timestamp()
    updated_at = Timestamp()

    def get_external_id(self, tenant: Tenant) -> str | None:
        return tenant.external_id or None


class NewTenantSerializer(Serializer):
    tenant_uuid = s.UUIDField(source="uuid", required=False)
    name = s.CharField()
    type = s.ChoiceField(["regular", "bridge"], required=False)
    parent_uuid = s.UUIDField(source="parent", required=False, allow_null=True)
    self_managed = s.BooleanField(required=False)
    attributes = s.DictField(required=False)
    admin_email = s.CharField(required=False)
    home_tenant_uuid = s.UUIDField(source="home", required=False, allow_null=True)


class LookupQuery(Serializer):
    name = s.CharField()


class PermissionSerializer(Serializer):
    name = s.CharField()
    domain = s.CharField()
    action = s.CharField()
    description = s.CharField(allow_blank=True)
    kind = s.CharField()
    delegable = s.BooleanField()
