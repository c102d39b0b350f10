import json
from datetime import datetime
from typing import Any
from urllib.parse import urlsplit
from uuid import uuid4

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.db.models.fields.json import KeyTransform
from django.db.models.functions import Cast
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from ..core.validation import MAX_NAME_LENGTH
from ..encryption import EncryptedField
from ..isolation import TenantForeignKey, TenantModel
from ..models.events import installation_wide

ALL_EVENTS = "*"
# Goes to the webhook that was tested, whatever it subscribes to, and to no other.
TEST_EVENT = "WebhookTestedEvent"
MAX_URL_LENGTH = 2000


class WebhookStatus(models.TextChoices):
    ACTIVE = "active", _("Active")
    HELD = "held", _("Held")
    DISABLED = "disabled", _("Disabled")


class DeliveryStatus(models.TextChoices):
    PENDING = "pending", _("Pending")
    DELIVERED = "delivered", _("Delivered")
    FAILED = "failed", _("Failed")


class Webhook(TenantModel):
    """A destination for some of a tenant's events."""

    Status = WebhookStatus
    # Set only on the instance that has just been given it.
    new_secret: str

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    url = models.CharField(max_length=MAX_URL_LENGTH)
    description = models.CharField(max_length=MAX_NAME_LENGTH, blank=True)
    event_types = ArrayField(models.CharField(max_length=100))
    enabled = models.BooleanField(default=True)
    secret = EncryptedField(purpose="webhook", bound_to=("tenant_id", "uuid"))
    previous_secret = EncryptedField(purpose="webhook", bound_to=("tenant_id", "uuid"), default="")
    previous_secret_expires_at = models.DateTimeField(null=True)
    # Who chose the URL, and whether they could not read the log at the last try. See access.py.
    maker = models.JSONField()
    maker_user_key = models.TextField(blank=True)
    held = models.BooleanField(default=False)
    # One worker at a time sends to a destination, and it backs off from one that is failing.
    claimed_until = models.DateTimeField(null=True)
    resting_until = models.DateTimeField(null=True)
    created_at = models.DateTimeField(default=timezone.now)

    secret_fields = ("maker_user_key",)
    exported_as = {"maker": "jsonb_build_object('kind', maker->'kind', 'label', maker->'label')"}

    class Meta:
        verbose_name = _("webhook")
        verbose_name_plural = _("webhooks")
        constraints = [
            models.CheckConstraint(name="webhook_has_event_types", condition=~Q(event_types=[]))
        ]

    def __str__(self) -> str:
        return self.description or self.host

    @property
    def host(self) -> str:
        """The part of the URL that events name. The path is left out, as it may be a secret."""
        return urlsplit(self.url).netloc

    @property
    def status(self) -> WebhookStatus:
        if not self.enabled:
            return WebhookStatus.DISABLED
        return WebhookStatus.HELD if self.held else WebhookStatus.ACTIVE

    @property
    def made_by(self) -> str:
        return str(self.maker["label"])

    def event_data(self) -> dict[str, object]:
        """What an event about this webhook says of it."""
        return {"webhookUuid": self.pk, "host": self.host, "eventTypes": self.event_types}


class Delivery(TenantModel):
    """One event on its way to one webhook. This row is the queue; jobs only say when to look."""

    Status = DeliveryStatus

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    webhook = TenantForeignKey(Webhook, models.CASCADE, related_name="deliveries")
    event_type = models.CharField(max_length=100)
    body = models.TextField()
    status = models.CharField(max_length=10, choices=DeliveryStatus, default=DeliveryStatus.PENDING)
    by_hand = models.BooleanField(default=False)  # someone waits for it, so it goes first
    failures = models.PositiveSmallIntegerField(default=0)  # since it was last queued
    next_attempt_at = models.DateTimeField(null=True, default=timezone.now)
    attempts = models.JSONField(default=list)  # the latest, oldest first
    created_at = models.DateTimeField(default=timezone.now)
    queued_at = models.DateTimeField(default=timezone.now)

    class Meta:
        indexes = [
            models.Index(fields=["tenant", "webhook", "created_at"], name="delivery_log"),
            models.Index(
                fields=["tenant", "webhook", "-by_hand", "next_attempt_at"],
                condition=Q(status="pending"),
                name="delivery_queue",
            ),
        ]
        constraints = [
            models.CheckConstraint(
                name="delivery_is_scheduled_while_pending",
                condition=Q(status="pending", next_attempt_at__isnull=False)
                | Q(status__in=["delivered", "failed"], next_attempt_at__isnull=True),
            )
        ]

    def __str__(self) -> str:
        return self.event_type

    @classmethod
    def for_system_administrators(cls) -> Q:
        data = KeyTransform("data", Cast("body", models.JSONField()))
        return installation_wide("event_type", data)

    @property
    def payload(self) -> dict[str, Any]:
        return json.loads(self.body)

    @property
    def history(self) -> list[dict[str, Any]]:
        return [{**each, "at": datetime.fromisoformat(each["at"])} for each in self.attempts]
