"""The routes for identity providers and their tenants, for system administrators."""

from contextlib import suppress
from typing import Any
from uuid import UUID

from django.utils.translation import gettext as _
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.request import Request

from tenants import SYSTEM_TENANT_UUID
from tenants.access import authorize
from tenants.api import ApiViewSet, endpoint
from tenants.errors import NotFound

from ... import services
from ...models import ExternalTenant, Provider
from ...permissions import READ
from .. import serializers as s


class _SystemViewSet(mixins.ListModelMixin, ApiViewSet):
    tag = "identity-providers"

    def check_permissions(self, request: Request) -> None:
        authorize(self.actor, READ, SYSTEM_TENANT_UUID)

    @property
    def provider(self) -> Provider:
        """The URL names it by its UUID or by its slug."""
        key, found = self.kwargs["provider"], None
        with suppress(ValueError):
            found = Provider.objects.filter(pk=UUID(key)).first()
        if found := found or Provider.objects.filter(slug=key).first():
            return found
        raise NotFound(_("There is no such identity provider."))


class ProviderViewSet(_SystemViewSet):
    """Identity providers, for system administrators. Their secrets are never returned."""

    queryset = Provider.objects.all()
    serializer_class = s.ProviderSerializer
    lookup_url_kwarg = "provider"
    lookup_value_converter = "slug"
    ordering = ["slug"]
    ordering_fields = ["slug", "name", "created_at"]

    @endpoint(body=s.NewProviderSerializer, status=201)
    def create(self, **body: Any) -> Provider:
        return services.register_provider(actor=self.actor, **body)

    @endpoint()
    def retrieve(self) -> Provider:
        return self.provider

    @endpoint(body=s.ProviderChangeSerializer)
    def partial_update(self, **body: Any) -> Provider:
        return services.update_provider(actor=self.actor, uuid=self.provider.pk, **body)

    @endpoint(status=204)
    def destroy(self) -> None:
        """Its tenants and their people stay."""
        services.delete_provider(actor=self.actor, uuid=self.provider.pk)

    @action(detail=True, methods=["post"], url_path="refresh-keys")
    @endpoint()
    def refresh_keys(self) -> Provider:
        """Fetch the provider's keys now."""
        return services.refresh_keys(actor=self.actor, uuid=self.provider.pk)


class ExternalTenantViewSet(_SystemViewSet):
    """The tenants that a provider speaks for."""

    queryset = ExternalTenant.objects.none()
    serializer_class = s.ExternalTenantSerializer
    lookup_url_kwarg = "tenantUuid"
    ordering = ["external_id"]
    ordering_fields = {"externalId": "external_id", "name": "tenant__name_key"}

    def get_queryset(self) -> Any:
        if "provider" not in self.kwargs:  # while the schema is drawn up
            return self.queryset
        return self.provider.tenants.filter(tenant__isnull=False).select_related("tenant")

    @endpoint(body=s.NewLinkSerializer, status=201)
    def create(self, **body: Any) -> ExternalTenant:
        """Link one of the provider's tenants to a local one."""
        return services.link_tenant(actor=self.actor, provider_uuid=self.provider.pk, **body)

    @endpoint(status=204)
    def destroy(self) -> None:
        services.unlink_tenant(actor=self.actor, provider_uuid=self.provider.pk, tenant=self.uuid)
