"""The routes for a tenant's people and services, and for the services' tokens."""

from typing import Any

from django.db.models import QuerySet
from rest_framework import mixins

from tenants.api import TenantViewSet, endpoint
from tenants.api.base.viewsets import ReadViewSet

from ... import services
from ...models import Identity, ServiceToken
from ...serializers import IdentitySerializer, IssuedTokenSerializer, TokenSerializer
from ...services.membership_steps import find_identity
from .. import serializers as s
from ..filters import IdentityFilter


class IdentityViewSet(ReadViewSet):
    """The tenant's people and services."""

    tag = "people"
    queryset = Identity.objects.with_groups()
    serializer_class = IdentitySerializer
    permission_domain = "Identity"
    # People may rename and remove themselves, which the services know.
    permissions = {"partial_update": None, "destroy": None}
    lookup_url_kwarg = "identityUuid"
    filterset_class = IdentityFilter
    ordering = ["created_at"]
    ordering_fields = {"name": "name", "email": "account__email", "createdAt": "created_at"}

    @endpoint(body=s.NewIdentitySerializer, status=201)
    def create(self, kind: str, **body: Any) -> Identity:
        """Create a service identity or, as a system administrator, add a person."""
        if kind == Identity.Kind.SERVICE:
            return services.create_service_identity(**self.caller, **{"name": "", **body})
        return services.add_member(**self.caller, **body)

    @endpoint(body=s.IdentityPatchSerializer)
    def partial_update(self, **body: Any) -> Identity:
        """Set the name or the groups."""
        return services.update_identity(**self.caller, uuid=self.uuid, **body)

    @endpoint(status=204)
    def destroy(self) -> None:
        """Remove an identity, or leave the tenant."""
        services.remove_identity(**self.caller, uuid=self.uuid)


class ServiceTokenViewSet(mixins.ListModelMixin, TenantViewSet):
    """The tokens of one service identity."""

    tag = "people"
    queryset = ServiceToken.objects.none()
    serializer_class = TokenSerializer
    permission_domain = "Token"
    lookup_url_kwarg = "tokenUuid"
    lists_subtree = False
    ordering = ["-created_at"]
    ordering_fields = ["name", "created_at"]

    def get_queryset(self) -> QuerySet[ServiceToken]:
        return find_identity(self.kwargs["identityUuid"]).tokens.all()

    @endpoint(body=s.NewTokenSerializer, returns=IssuedTokenSerializer, status=201)
    def create(self, **body: Any) -> ServiceToken:
        owner = self.kwargs["identityUuid"]
        return services.issue_service_token(**self.caller, identity_uuid=owner, **body)

    @endpoint(status=204)
    def destroy(self) -> None:
        owner = self.kwargs["identityUuid"]
        services.revoke_service_token(**self.caller, identity_uuid=owner, uuid=self.uuid)
