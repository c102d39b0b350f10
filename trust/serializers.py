"""The JSON that the API and the commands both give."""

from rest_framework import serializers as s

from tenants.serializers import Serializer, Timestamp


class _GrantSerializer(Serializer):
    permissions = s.ListField(child=s.CharField())
    expires_at = Timestamp(allow_null=True)
    granted_by = s.CharField()
    created_at = Timestamp()


class ManagedTenantSerializer(_GrantSerializer):
    tenant_uuid = s.UUIDField(source="tenant_id")
    name = s.CharField(source="tenant.name")
    display_name = s.CharField(source="tenant.display_name")


class ManagingTenantSerializer(_GrantSerializer):
    tenant_uuid = s.UUIDField(source="trusted_id")
    name = s.CharField(source="trusted.name")
    display_name = s.CharField(source="trusted.display_name")
