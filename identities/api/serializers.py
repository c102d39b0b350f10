from typing import Any
from uuid import UUID

from rest_framework import serializers as s

from tenants.serializers import Serializer, TenantNameSerializer, Timestamp

from ..credentials.links import invitation_link
from ..models import Group, Identity, Invitation
from ..oversight.listing import ORDERINGS
from ..serializers import RULES, group_uuid_list
from ..services import workspaces


class MeSerializer(Serializer):
    account_uuid = s.UUIDField(allow_null=True)
    email = s.CharField(allow_null=True)
    email_verified = s.BooleanField()
    kind = s.CharField()
    identity_uuid = s.UUIDField(allow_null=True, help_text="A service's.")


class MyTenantSerializer(Serializer):
    tenant_uuid = s.UUIDField(source="tenant_id")
    name = s.CharField(source="tenant.name")
    display_name = s.CharField(source="tenant.display_name")
    type = s.CharField(source="tenant.type")
    status = s.CharField(source="tenant.status")
    identity_uuid = s.UUIDField(source="pk")


class GroupPatchSerializer(Serializer):
    name = s.CharField(required=False)
    permissions = s.ListField(child=s.CharField(), required=False)
    reach = s.ChoiceField(Group.Reach.choices, required=False)


class NewGroupSerializer(GroupPatchSerializer):
    group_uuid = s.UUIDField(source="uuid", required=False)
    name = s.CharField()


class GroupSerializer(Serializer):
    group_uuid = s.UUIDField(source="pk")
    tenant_uuid = s.UUIDField(source="tenant_id")
    key = s.CharField(allow_blank=True, help_text="Set for the built-in groups.")
    name = s.CharField()
    permissions = s.ListField(child=s.CharField())
    reach = s.ChoiceField(Group.Reach.choices)


class IdentityPatchSerializer(Serializer):
    name = s.CharField(required=False, allow_blank=True)
    group_uuids = group_uuid_list(source="groups", required=False)


class NewIdentitySerializer(IdentityPatchSerializer):
    identity_uuid = s.UUIDField(source="uuid", required=False)
    kind = s.ChoiceField(Identity.Kind.choices, default=Identity.Kind.PERSON.value)
    email = s.CharField(required=False)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if attrs["kind"] == Identity.Kind.PERSON and "email" not in attrs:
            raise s.ValidationError({"email": 'Required, unless kind is "service".'})
        if attrs["kind"] == Identity.Kind.SERVICE and "email" in attrs:
            raise s.ValidationError({"email": "A service has no address."})
        return attrs


class NewTokenSerializer(Serializer):
    token_uuid = s.UUIDField(source="uuid", required=False)
    name = s.CharField(required=False, allow_blank=True)
    expires_at = Timestamp(required=False, allow_null=True)


class NewInvitationSerializer(Serializer):
    invitation_uuid = s.UUIDField(source="uuid", required=False)
    email = s.CharField()
    group_uuids = group_uuid_list(source="groups", required=False, help_text="Default: Members.")


class InvitationSerializer(Serializer):
    invitation_uuid = s.UUIDField(source="pk")
    tenant_uuid = s.UUIDField(source="tenant_id")
    email = s.CharField()
    group_uuids = group_uuid_list()
    status = s.ChoiceField(Invitation.Status.choices)
    invited_by = s.CharField()
    link = s.SerializerMethodField()
    created_at = Timestamp()
    expires_at = Timestamp()

    def get_link(self, invitation: Invitation) -> str:
        return invitation_link(invitation)


class MyInvitationSerializer(InvitationSerializer):
    tenant_name = s.CharField(source="tenant.name")
    tenant_display_name = s.CharField(source="tenant.display_name")


class AccessQuery(Serializer):
    rule = s.ChoiceField(RULES, required=False)
    search = s.CharField(required=False, max_length=320)
    admitted = s.BooleanField(required=False)
    include_limited = s.BooleanField(required=False)
    order_by = s.ChoiceField(list(ORDERINGS), required=False)


class AccessEntrySerializer(Serializer):
    account_uuid = s.UUIDField(source="identity.account_id", allow_null=True)
    identity_uuid = s.UUIDField(source="identity.pk")
    email = s.CharField(source="identity.email", allow_null=True)
    name = s.CharField(source="identity.name", allow_blank=True)
    kind = s.CharField(source="identity.kind")
    rule = s.ChoiceField(RULES, source="way.rule")
    subject_tenant_uuid = s.UUIDField(source="way.subject_uuid")
    subject_tenant_name = s.CharField(source="way.subject_name")
    path = s.CharField()
    groups = s.ListField(child=s.CharField())
    permissions = s.ListField(child=s.CharField())
    expires_at = Timestamp(source="way.expires_at", allow_null=True)
    home_tenant_uuid = s.UUIDField(source="identity.home_uuid", allow_null=True)
    admitted_from = TenantNameSerializer(allow_null=True)
    limited = s.BooleanField()


class ExplanationQuery(Serializer):
    email = s.CharField(required=False)
    subject_uuid = s.UUIDField(source="uuid", required=False)
    permission = s.CharField(required=False)
    mode = s.ChoiceField(["root_only", "subtree"], required=False)


class WorkspaceMemberSerializer(Serializer):
    identity_uuid = s.UUIDField(source="pk")
    account_uuid = s.UUIDField(source="account_id", allow_null=True)
    email = s.CharField(allow_null=True, allow_blank=True)
    name = s.CharField(allow_blank=True)
    kind = s.ChoiceField(Identity.Kind.choices)
    deactivated = s.BooleanField(source="is_deactivated", help_text="In every tenant.")
    group_uuids = s.SerializerMethodField(help_text="Those held in this workspace.")

    def get_group_uuids(self, member: Identity) -> list[UUID]:
        return [group.pk for group in workspaces.workspace_groups(member)]


class WorkspaceMemberPatchSerializer(Serializer):
    group_uuids = s.ListField(child=s.UUIDField(), source="groups", required=False)


class NewWorkspaceMemberSerializer(WorkspaceMemberPatchSerializer):
    identity_uuid = s.UUIDField()
