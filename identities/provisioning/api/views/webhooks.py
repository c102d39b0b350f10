"""The route at which a provider delivers its webhooks."""

from io import BytesIO
from typing import Any

from django.db import DEFAULT_DB_ALIAS
from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from tenants.api import ApiViewSet
from tenants.api.base.parsers import parse_json, read_body
from tenants.core.client_addresses import client_network
from tenants.core.rate_limits import limit_rate
from tenants.errors import Unauthenticated

from ...models import Provider
from ...webhooks import accept_delivery, is_signed
from ..serializers import DeliverySerializer, ReceiptSerializer

_HEADERS = ("x-webhook-signature", "webhook-id", "webhook-timestamp", "webhook-signature")


class DeliveryViewSet(ApiViewSet):
    tag = "identity-providers"
    authentication_classes: Any = []
    serializer_class = ReceiptSerializer

    def perform_authentication(self, request: Request) -> None:
        """The signature is the credential, and it needs the body."""

    @extend_schema(
        request=DeliverySerializer,
        parameters=[OpenApiParameter(name, location=OpenApiParameter.HEADER) for name in _HEADERS],
    )
    def receive(self, request: Request, slug: str) -> Response:
        """Take a provider's events, signed with its webhook secret."""
        body = read_body(request.stream or BytesIO())
        providers = Provider.objects.using(DEFAULT_DB_ALIAS).filter(slug=slug, is_enabled=True)
        provider = providers.first()
        if provider is None or not is_signed(provider, body, request.headers):
            limit_rate("failed-webhook", client_network(request))
            message = _("The signature is missing, or is not that of the provider %s.") % slug[:50]
            raise Unauthenticated(message, code="invalid-signature")
        accept_delivery(provider=provider, payload=parse_json(body))
        return Response({"received": True})

    receive.declared_response = (200, None, False)  # type: ignore[attr-defined]
