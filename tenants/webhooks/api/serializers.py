from typing import Any

from rest_framework import serializers as s

from ...serializers import Serializer, Timestamp
from ..models import MAX_URL_LENGTH, Delivery, Webhook
from ..services import MAX_EVENT_TYPES, MAX_OVERLAP_HOURS


class WebhookSerializer(Serializer):
    webhook_uuid = s.UUIDField(source="pk")
    tenant_uuid = s.UUIDField(source="tenant_id")
    url = s.CharField()
    event_types = s.ListField(child=s.CharField())
    description = s.CharField(allow_blank=True)
    enabled = s.BooleanField()
    status = s.ChoiceField(Webhook.Status.choices)
    made_by = s.CharField()
    previous_secret_expires_at = Timestamp(allow_null=True)
    created_at = Timestamp()


class WebhookWithSecretSerializer(WebhookSerializer):
    secret = s.CharField(source="new_secret")


def _event_types(**options: Any) -> s.ListField:
    return s.ListField(child=s.CharField(), min_length=1, max_length=MAX_EVENT_TYPES, **options)


class WebhookPatchSerializer(Serializer):
    url = s.CharField(max_length=MAX_URL_LENGTH, required=False)
    event_types = _event_types(required=False)
    description = s.CharField(required=False, allow_blank=True)
    enabled = s.BooleanField(required=False)


class NewWebhookSerializer(WebhookPatchSerializer):
    webhook_uuid = s.UUIDField(source="uuid", required=False)
    url = s.CharField(max_length=MAX_URL_LENGTH)
    event_types = _event_types()


class SecretRotationSerializer(Serializer):
    overlap_hours = s.IntegerField(min_value=0, max_value=MAX_OVERLAP_HOURS, required=False)


class RedeliveredSerializer(Serializer):
    queued = s.IntegerField()


class WebhookAttemptSerializer(Serializer):
    at = Timestamp()
    duration_ms = s.IntegerField()
    response_status = s.IntegerField(allow_null=True)
    response_body = s.CharField(allow_blank=True)
    error = s.CharField(allow_blank=True)


class WebhookDeliverySerializer(Serializer):
    delivery_uuid = s.UUIDField(source="pk")
    webhook_uuid = s.UUIDField(source="webhook_id")
    event_type = s.CharField()
    status = s.ChoiceField(Delivery.Status.choices)
    payload = s.DictField()
    attempts = WebhookAttemptSerializer(many=True, source="history")
    next_attempt_at = Timestamp(allow_null=True)
    created_at = Timestamp()
