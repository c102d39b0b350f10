from typing import Any

from django.db.models import QuerySet
from rest_framework import mixins

from tenants.api import TenantViewSet, endpoint

from .. import services
from ..models import Grant
from ..serializers import ManagedTenantSerializer, ManagingTenantSerializer
from . import serializers as s


class TrustViewSet(TenantViewSet):
    tag = "trust"
    permissions = {"update": "Trust.Grant", "destroy": None}
    lookup_url_kwarg = "trustedUuid"

    @endpoint(body=s.TrustTermsSerializer, status=204)
    def update(self, **terms: Any) -> None:
        """Let the trusted tenant's administrators manage this one, on exactly these terms."""
        services.grant_trust(**self.caller, trusted=self.uuid, **terms)

    @endpoint(status=204)
    def destroy(self) -> None:
        """End the trust, for either side."""
        services.revoke_trust(**self.caller, trusted=self.uuid)


class _Grants(mixins.ListModelMixin, TenantViewSet):
    tag = "trust"
    queryset = Grant.objects.none()
    permission_domain = "Trust"
    lists_subtree = False


def _ordering(other_side: str) -> dict[str, str]:
    return {"name": f"{other_side}__name_key", "createdAt": "created_at", "expiresAt": "expires_at"}


class ManagesViewSet(_Grants):
    """The tenants that trust this one."""

    serializer_class = ManagedTenantSerializer
    ordering = ["tenant__name_key"]
    ordering_fields = _ordering("tenant")

    def get_queryset(self) -> QuerySet[Grant]:
        return Grant.objects.live().filter(trusted=self.tenant).select_related("tenant")


class ManagedByViewSet(_Grants):
    """The tenants that this one trusts."""

    serializer_class = ManagingTenantSerializer
    ordering = ["trusted__name_key"]
    ordering_fields = _ordering("trusted")

    def get_queryset(self) -> QuerySet[Grant]:
        return Grant.objects.live().filter(tenant=self.tenant).select_related("trusted")
