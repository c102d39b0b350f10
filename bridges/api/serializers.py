from rest_framework import serializers as s

from tenants.serializers import Serializer, Timestamp

from ..models import IdentityInvitation, Stakeholder


class _StakeholderBaseSerializer(Serializer):
    bridge_tenant_uuid = s.UUIDField(source="bridge_id")
    stakeholder_tenant_uuid = s.UUIDField(source="tenant_id")
    status = s.ChoiceField(Stakeholder.Status.choices)
    invited_at = Timestamp()
    joined_at = Timestamp(allow_null=True)
    ended_at = Timestamp(allow_null=True)


class StakeholderSerializer(_StakeholderBaseSerializer):
    name = s.CharField(source="tenant.name")
    display_name = s.CharField(source="tenant.display_name")


class TenantBridgeSerializer(_StakeholderBaseSerializer):
    tenant_uuid = s.UUIDField(source="bridge_id")
    name = s.CharField(source="bridge.name")
    display_name = s.CharField(source="bridge.display_name")


class NewStakeholderSerializer(Serializer):
    stakeholder_tenant_uuid = s.UUIDField(source="tenant")


class HomeSerializer(Serializer):
    home_tenant_uuid = s.UUIDField(source="home")


class NewIdentityInvitationSerializer(HomeSerializer):
    invitation_uuid = s.UUIDField(source="uuid", required=False)
    account_uuid = s.UUIDField(required=False, allow_null=True)
    email = s.CharField(required=False, allow_null=True)


class IdentityInvitationSerializer(Serializer):
    invitation_uuid = s.UUIDField(source="pk")
    bridge_tenant_uuid = s.UUIDField(source="bridge_id")
    home_tenant_uuid = s.UUIDField(source="home_id")
    home_name = s.CharField(source="home.name")
    home_display_name = s.CharField(source="home.display_name")
    account_uuid = s.UUIDField(source="account_id")
    email = s.CharField(source="account.email", allow_blank=True)
    identity_uuid = s.UUIDField(allow_null=True)
    status = s.ChoiceField(IdentityInvitation.Status.choices)
    revoked_reason = s.SerializerMethodField()
    invited_by = s.CharField()
    created_at = Timestamp()
    expires_at = Timestamp()

    def get_revoked_reason(self, invitation: IdentityInvitation) -> str | None:
        return invitation.revoked_reason or None


class MyBridgeInvitationSerializer(IdentityInvitationSerializer):
    bridge_name = s.CharField(source="bridge.name")
    bridge_display_name = s.CharField(source="bridge.display_name")
