"""The routes for a tenant's invitations."""

from typing import Any

from rest_framework.decorators import action

from tenants.api import endpoint
from tenants.api.base.viewsets import ReadViewSet

from ... import services
from ...models import Invitation
from .. import serializers as s
from ..filters import InvitationFilter


class InvitationViewSet(ReadViewSet):
    """Invitations to join the tenant, answered ones included."""

    tag = "people"
    queryset = Invitation.objects.all()
    serializer_class = s.InvitationSerializer
    permission_domain = "Invitation"
    permissions = {
        "partial_update": None,
        "decline": None,
        "resend": "Invitation.Create",
        "revoke": "Invitation.Revoke",
        "destroy": "Invitation.Revoke",
    }
    lookup_url_kwarg = "invitationUuid"
    filterset_class = InvitationFilter
    ordering = ["-created_at"]
    ordering_fields = ["email", "created_at", "expires_at"]

    @endpoint(body=s.NewInvitationSerializer, status=201)
    def create(self, **body: Any) -> Invitation:
        return services.invite(**self.caller, **body)

    @endpoint()
    def partial_update(self) -> Invitation:
        """Accept, as the invited person."""
        return services.accept_invitation(**self.caller, uuid=self.uuid)

    @action(["post"], detail=True)
    @endpoint()
    def decline(self) -> Invitation:
        """Decline, as the invited person."""
        return services.decline_invitation(**self.caller, uuid=self.uuid)

    @action(["post"], detail=True)
    @endpoint()
    def resend(self) -> Invitation:
        """Mail it again, with a new expiry."""
        return services.resend_invitation(**self.caller, uuid=self.uuid)

    @action(["post"], detail=True)
    @endpoint()
    def revoke(self) -> Invitation:
        return services.revoke_invitation(**self.caller, uuid=self.uuid)

    @endpoint(status=204)
    def destroy(self) -> None:
        """The same as revoking."""
        services.revoke_invitation(**self.caller, uuid=self.uuid)
