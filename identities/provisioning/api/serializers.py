from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers as s

from tenants.serializers import Serializer, Timestamp

from ..models import Provider

_TEXTS = {"type": "array", "items": {"type": "string"}}


@extend_schema_field(
    {"type": "object", "additionalProperties": {"oneOf": [{"type": "string"}, _TEXTS]}}
)
class Table(s.DictField):
    """Each value is a text or a list of texts."""


class OptionalText(s.CharField):
    """Null stands for none, as does an empty text."""

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, allow_null=True, allow_blank=True, **options)

    def to_representation(self, value: str) -> Any:
        return value or None


class ProviderChangeSerializer(Serializer):
    slug = s.CharField(required=False)
    name = s.CharField(required=False)
    issuer = s.CharField(required=False)
    audience = s.CharField(required=False)
    jwks_url = OptionalText()
    jwks = s.DictField(required=False, allow_null=True)
    is_enabled = s.BooleanField(required=False)
    is_trusted = s.BooleanField(required=False)
    parent_uuid = s.UUIDField(source="parent", required=False, allow_null=True)
    default_external_id = OptionalText(trim_whitespace=False)
    claims = Table(required=False)
    required_claims = Table(
        required=False, help_text="For each claim, the values of which a token must have one."
    )
    role_groups = Table(required=False)
    webhook_secret = OptionalText(write_only=True)
    client_id = OptionalText()
    client_secret = OptionalText(write_only=True)
    scopes = s.CharField(required=False)
    is_listed = s.BooleanField(required=False)


class NewProviderSerializer(ProviderChangeSerializer):
    provider_uuid = s.UUIDField(source="uuid", required=False)
    slug = s.CharField()
    issuer = s.CharField()
    audience = s.CharField()


class ProviderSerializer(NewProviderSerializer):
    provider_uuid = s.UUIDField(source="pk")
    parent_uuid = s.UUIDField(source="parent_id", allow_null=True)
    has_webhook_secret = s.SerializerMethodField()
    has_client_secret = s.SerializerMethodField()
    keys_fetched_at = Timestamp(allow_null=True)
    keys_error = OptionalText()
    created_at = Timestamp()

    def get_has_webhook_secret(self, provider: Provider) -> bool:
        return bool(provider.webhook_secret)

    def get_has_client_secret(self, provider: Provider) -> bool:
        return bool(provider.client_secret)


class NewLinkSerializer(Serializer):
    external_id = s.CharField(trim_whitespace=False)
    tenant_uuid = s.UUIDField(source="tenant")


class ExternalTenantSerializer(Serializer):
    external_id = s.CharField()
    tenant_uuid = s.UUIDField(source="tenant_id")
    name = s.CharField(source="tenant.name")
    is_linked = s.BooleanField(help_text="False for a tenant that the provider made.")


class DeliveredEventSerializer(Serializer):
    type = s.CharField(required=False)
    data = s.DictField(required=False)  # type: ignore[assignment]
    timestamp = s.JSONField(required=False, help_text="ISO 8601, or Unix seconds or milliseconds.")


class DeliverySerializer(DeliveredEventSerializer):
    """One event, or a list of them in `events`."""

    event = s.CharField(required=False)
    events = DeliveredEventSerializer(many=True, required=False)


class ReceiptSerializer(Serializer):
    received = s.BooleanField()
