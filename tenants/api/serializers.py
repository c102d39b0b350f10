from typing import Any

from rest_framework import serializers as s

from ..models import Tenant
from ..serializers import Serializer, TenantNameSerializer, TenantSerializer, Timestamp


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


class TenantWithHistorySerializer(TenantSerializer):
    history = s.ListField(
        child=EventSerializer(),
        required=False,
        help_text="With includeHistory, if the caller may read the tenant's log.",
    )


class HistoryQuery(Serializer):
    include_history = s.BooleanField(default=False)


class TenantPatchSerializer(Serializer):
    name = s.CharField(required=False)
    display_name = s.CharField(required=False, allow_blank=True, help_text="Empty: the name.")
    attributes = s.DictField(required=False, help_text="Replaces them all.")
    self_managed = s.BooleanField(required=False)
    audit_visible_to_ancestors = s.BooleanField(required=False)
    patched_fields = s.ListField(
        child=s.ChoiceField(
            ["name", "displayName", "attributes", "selfManaged", "auditVisibleToAncestors"]
        ),
        required=False,
        help_text="If given, every other field of the body is ignored.",
    )

    def to_internal_value(self, data: Any) -> Any:
        listed = data.get("patchedFields") if isinstance(data, dict) else None
        if isinstance(listed, list):
            data = {name: v for name, v in data.items() if name in (*listed, "patchedFields")}
        values = super().to_internal_value(data)
        values.pop("patched_fields", None)
        return values


class ReasonSerializer(Serializer):
    reason = s.CharField(required=False, allow_blank=True)


class DeletionQuery(ReasonSerializer):
    confirm = s.CharField(help_text="The tenant's name.")


class MoveSerializer(Serializer):
    parent_uuid = s.UUIDField(source="parent")


class AncestorsQuery(Serializer):
    barrier_mode = s.ChoiceField(["all", "none"], default="all")


class DescendantsQuery(AncestorsQuery):
    max_depth = s.IntegerField(min_value=0, max_value=1_000_000, required=False)


class AttributeSerializer(Serializer):
    value = s.JSONField(allow_null=True)


class NewTenantSerializer(Serializer):
    tenant_uuid = s.UUIDField(source="uuid", required=False)
    name = s.CharField()
    display_name = s.CharField(required=False, allow_blank=True, help_text="By default the name.")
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


class SecretSerializer(Serializer):
    secret_key = s.CharField(source="key")
    tenant_uuid = s.UUIDField(source="tenant_id")
    created_at = Timestamp()
    updated_at = Timestamp()


class SecretValueSerializer(Serializer):
    secret_value = s.CharField(trim_whitespace=False)


class RevealedSecretSerializer(SecretValueSerializer):
    secret_key = s.CharField()


class UsageSerializer(TenantNameSerializer):
    status = s.ChoiceField(Tenant.Status.choices)
    figures = s.DictField(child=s.IntegerField())


class WorkspaceSerializer(Serializer):
    workspace_uuid = s.UUIDField(source="pk")
    tenant_uuid = s.UUIDField(source="tenant_id")
    name = s.CharField()
    description = s.CharField(allow_blank=True)
    created_at = Timestamp()


class WorkspacePatchSerializer(Serializer):
    name = s.CharField(required=False)
    description = s.CharField(required=False, allow_blank=True)


class NewWorkspaceSerializer(WorkspacePatchSerializer):
    workspace_uuid = s.UUIDField(source="uuid", required=False)
    name = s.CharField()
