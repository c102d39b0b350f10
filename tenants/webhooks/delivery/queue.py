"""Makes the deliveries of events, and finds those that are due."""

import json
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from ...api.serializers import EventSerializer
from ...models import Event, Tenant
from ..models import Delivery, Webhook

# One instance, as building its fields takes longer than using them.
_EVENT = EventSerializer()


def delivery_of(event: Event, webhook_uuid: UUID, **more: object) -> Delivery:
    """An unsaved delivery. Its body is the event as the API lists it, with a `timestamp`."""
    listed = _EVENT.to_representation(event)
    body = {"type": event.type, "timestamp": listed["createdAt"], **listed}
    return Delivery(
        tenant_id=event.tenant_id,
        webhook_id=webhook_uuid,
        event_type=event.type,
        body=json.dumps(body, separators=(",", ":")),
        **more,
    )


def due_deliveries() -> QuerySet[Delivery]:
    pending = Delivery.objects.using(DEFAULT_DB_ALIAS).filter(status=Delivery.Status.PENDING)
    return pending.filter(next_attempt_at__lte=timezone.now())


def sendable_webhooks() -> QuerySet[Webhook]:
    """The enabled webhooks of active tenants, apart from those that are backing off."""
    webhooks = Webhook.objects.using(DEFAULT_DB_ALIAS)
    rested = Q(resting_until=None) | Q(resting_until__lte=timezone.now())
    return webhooks.filter(rested, enabled=True, tenant__status=Tenant.Status.ACTIVE)


def waiting_webhooks() -> QuerySet[Webhook]:
    """The sendable webhooks that have a delivery due, and that no worker has claimed."""
    due = due_deliveries().filter(tenant=OuterRef("tenant"), webhook=OuterRef("pk"))
    return sendable_webhooks().filter(Exists(due), unclaimed())


def unclaimed() -> Q:
    return Q(claimed_until=None) | Q(claimed_until__lte=timezone.now())
