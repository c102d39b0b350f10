from typing import Any

from django.db.models import QuerySet
from rest_framework.decorators import action

from ...access import Decision, readable
from ...api import endpoint
from ...api.base.viewsets import ReadViewSet
from .. import services
from ..access import require_log_access
from ..models import Delivery, Webhook
from . import serializers as s
from .filters import DeliveryFilter


class WebhookViewSet(ReadViewSet):
    """The destinations to which the tenant's events are sent."""

    tag = "webhooks"
    queryset = Webhook.objects.all()
    serializer_class = s.WebhookSerializer
    permission_domain = "Webhook"
    permissions = dict.fromkeys(
        ("rotate_secret", "take_over", "test", "redeliver_failed"), "Webhook.Update"
    )
    lookup_url_kwarg = "webhookUuid"
    ordering = ["created_at"]
    ordering_fields = ["url", "created_at"]

    @endpoint(body=s.NewWebhookSerializer, returns=s.WebhookWithSecretSerializer, status=201)
    def create(self, **body: Any) -> Webhook:
        """Subscribe a URL to event types, or to `*`. The secret is returned only here."""
        return services.create_webhook(**self.caller, **body)

    @endpoint(body=s.WebhookPatchSerializer)
    def partial_update(self, **body: Any) -> Webhook:
        """Whoever changes the URL becomes the webhook's maker."""
        return services.update_webhook(**self.caller, uuid=self.uuid, **body)

    @endpoint(status=204)
    def destroy(self) -> None:
        """Remove the webhook and its deliveries."""
        services.remove_webhook(**self.caller, uuid=self.uuid)

    @action(["POST"], detail=True, url_path="rotate-secret")
    @endpoint(body=s.SecretRotationSerializer, returns=s.WebhookWithSecretSerializer)
    def rotate_secret(self, **body: Any) -> Webhook:
        """Get a new secret. The old one signs as well for `overlapHours`, by default 24."""
        return services.rotate_webhook_secret(**self.caller, uuid=self.uuid, **body)

    @action(["POST"], detail=True, url_path="take-over")
    @endpoint()
    def take_over(self) -> Webhook:
        """Become the maker, on whose access the webhook depends."""
        return services.take_over_webhook(**self.caller, uuid=self.uuid)

    @action(["POST"], detail=True)
    @endpoint(returns=s.WebhookDeliverySerializer)
    def test(self) -> Delivery:
        """Queue a test event."""
        return services.send_test_event(**self.caller, uuid=self.uuid)

    @action(["POST"], detail=True, url_path="redeliver-failed")
    @endpoint(returns=s.RedeliveredSerializer)
    def redeliver_failed(self) -> dict[str, int]:
        """Queue every failed delivery again."""
        return {"queued": services.redeliver_failed(**self.caller, uuid=self.uuid)}


class DeliveryViewSet(ReadViewSet):
    """One webhook's deliveries, newest first."""

    tag = "webhooks"
    queryset = Delivery.objects.none()
    serializer_class = s.WebhookDeliverySerializer
    permissions = {"list": "Webhook.Get", "retrieve": "Webhook.Get", "redeliver": "Webhook.Update"}
    lookup_url_kwarg = "deliveryUuid"
    lists_subtree = False
    filterset_class = DeliveryFilter
    ordering = ["-created_at"]
    ordering_fields = ["created_at"]

    def authorize(self, permission: str) -> Decision:
        decision = super().authorize(permission)
        require_log_access(self.standing)
        return decision

    def get_queryset(self) -> QuerySet[Delivery]:
        webhook = services.find_webhook(self.kwargs["webhookUuid"])
        return readable(webhook.deliveries.all(), self.standing)

    @action(["POST"], detail=True)
    @endpoint()
    def redeliver(self) -> Delivery:
        """Send it again, with the same id and body."""
        webhook = self.kwargs["webhookUuid"]
        return services.redeliver(**self.caller, webhook_uuid=webhook, uuid=self.uuid)
