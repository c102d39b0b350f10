from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from rest_framework import mixins
from rest_framework.decorators import action

from tenants.api import ApiViewSet, TenantViewSet, endpoint
from tenants.api.base.viewsets import ReadViewSet

from .. import selectors, services
from ..models import IdentityInvitation, Stakeholder
from . import filters
from . import serializers as s


class _BridgeViewSet(TenantViewSet):
    tag = "bridges"
    lists_subtree = False

    @property
    def caller(self) -> dict[str, Any]:
        return {"actor": self.actor, "bridge": self.tenant_uuid}


class StakeholderViewSet(mixins.ListModelMixin, _BridgeViewSet):
    """The bridge's stakeholders, former ones included."""

    queryset = Stakeholder.objects.none()
    serializer_class = s.StakeholderSerializer
    permissions = {
        "list": "Stakeholder.List",
        "create": "Stakeholder.Invite",
        "partial_update": None,
        "destroy": None,
    }
    lookup_url_kwarg = "stakeholderTenantUuid"
    filterset_class = filters.StakeholderFilter
    filters_by_default = True
    ordering = ["invited_at"]
    ordering_fields = {"name": "tenant__name_key", "status": "status", "invitedAt": "invited_at"}

    def get_queryset(self) -> QuerySet[Stakeholder]:
        return selectors.stakeholders_of(self.tenant, history=True)

    @endpoint(body=s.NewStakeholderSerializer, status=201)
    def create(self, tenant: UUID) -> Stakeholder:
        """Invite a tenant."""
        return services.invite_stakeholder(**self.caller, tenant=tenant)

    @endpoint()
    def partial_update(self) -> Stakeholder:
        """Accept, for the invited tenant."""
        return services.accept_stakeholder(**self.caller, tenant=self.uuid)

    @endpoint(status=204)
    def destroy(self) -> None:
        """Leave or decline for the tenant or, for the bridge, remove it."""
        services.end_stakeholder(**self.caller, tenant=self.uuid)


class IdentityInvitationViewSet(_BridgeViewSet, ReadViewSet):
    """Everyone who is or was invited to the bridge."""

    queryset = IdentityInvitation.objects.none()
    serializer_class = s.IdentityInvitationSerializer
    permission_domain = "IdentityInvitation"
    permissions = {
        "retrieve": "IdentityInvitation.List",
        "partial_update": None,
        "decline": None,
        "revoke": "IdentityInvitation.Revoke",
    }
    lookup_url_kwarg = "invitationUuid"
    filterset_class = filters.IdentityInvitationFilter
    ordering = ["-created_at"]
    ordering_fields = {"email": "account__email", "createdAt": "created_at"}

    def get_queryset(self) -> QuerySet[IdentityInvitation]:
        return selectors.invitations_of(self.tenant)

    @endpoint(body=s.NewIdentityInvitationSerializer, status=201)
    def create(self, **body: Any) -> IdentityInvitation:
        """Invite a member of a joined stakeholder."""
        return services.invite_identity(**self.caller, **body)

    @endpoint()
    def partial_update(self) -> IdentityInvitation:
        """Accept, as the invited person."""
        return services.accept_identity_invitation(**self.caller, uuid=self.uuid)

    @action(["post"], detail=True)
    @endpoint()
    def decline(self) -> IdentityInvitation:
        """Decline, as the invited person."""
        return services.decline_identity_invitation(**self.caller, uuid=self.uuid)

    @action(["post"], detail=True)
    @endpoint()
    def revoke(self) -> IdentityInvitation:
        """Revoke it, and remove the person from the bridge."""
        return services.revoke_identity_invitation(**self.caller, uuid=self.uuid)


class ClaimViewSet(_BridgeViewSet):
    permissions = {"create": None}

    @endpoint(body=s.HomeSerializer, returns=s.IdentityInvitationSerializer)
    def create(self, home: UUID) -> IdentityInvitation:
        """Become the administrator of a bridge that has none."""
        return services.claim_bridge(**self.caller, home=home)


class TenantBridgeViewSet(mixins.ListModelMixin, TenantViewSet):
    """The bridges that the tenant has joined or is invited to."""

    tag = "bridges"
    queryset = Stakeholder.objects.none()
    serializer_class = s.TenantBridgeSerializer
    permission_domain = "Bridge"
    lists_subtree = False
    filterset_class = filters.BridgeFilter
    ordering = ["bridge__name_key"]
    ordering_fields = {"name": "bridge__name_key", "invitedAt": "invited_at"}

    def get_queryset(self) -> QuerySet[Stakeholder]:
        stakeholders = selectors.bridges_of(self.tenant)
        return stakeholders if self.request.query_params.get("status") else stakeholders.live()


class MyBridgeInvitationViewSet(mixins.ListModelMixin, ApiViewSet):
    """The caller's pending invitations to bridges."""

    tag = "me"
    queryset = IdentityInvitation.objects.none()
    serializer_class = s.MyBridgeInvitationSerializer
    ordering = ["-created_at"]
    ordering_fields = ["created_at"]

    def get_queryset(self) -> QuerySet[IdentityInvitation]:
        return selectors.pending_invitations_for(self.actor)
