"""Queues a delivery for each recorded event, and removes webhooks whose origin has ended."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any
from uuid import UUID

from django.db import connection
from django.dispatch import receiver

from ..changes import Change
from ..isolation import unscoped
from ..models import Event
from ..signals import events_recorded, origins_ended
from .delivery.queue import delivery_of
from .models import ALL_EVENTS, TEST_EVENT, Delivery, Webhook
from .services import end_webhooks
from .tasks import send_due

# Every append pays for this one statement, so it spares itself the ORM. The lock makes the removal
# of a webhook wait, which would otherwise fail this transaction when it commits.
_SUBSCRIBED = """
    SELECT w.tenant_id, w.uuid, w.event_types,
           (SELECT t.status = 'active' FROM tenants_tenant t WHERE t.uuid = w.tenant_id)
    FROM tenantry_webhooks_webhook w
    WHERE w.tenant_id = ANY (%s::uuid[]) AND w.enabled FOR KEY SHARE
"""


@receiver(events_recorded)
@unscoped(reason="one batch of events may belong to several tenants, each with its own webhooks")
def queue_deliveries(events: Sequence[Event], **kwargs: Any) -> None:
    logs = defaultdict(list)
    for event in events:
        if event.type != TEST_EVENT:
            logs[event.tenant_id].append(event)
    with connection.cursor() as cursor:
        cursor.execute(_SUBSCRIBED, [list(logs)])
        webhooks = cursor.fetchall()
    deliveries, runs = [], []
    for tenant_uuid, uuid, types, tenant_is_active in webhooks:
        wanted = [e for e in logs[tenant_uuid] if ALL_EVENTS in types or e.type in types]
        deliveries += [delivery_of(event, uuid) for event in wanted]
        if wanted and tenant_is_active:
            runs.append((tenant_uuid, {"webhook_uuid": str(uuid)}))
    if deliveries:
        Delivery.objects.bulk_create(deliveries, batch_size=1000)
        send_due.defer_each(runs)


@receiver(origins_ended, sender=Webhook)
def _end_webhooks(change: Change, uuids: list[UUID], reason: str, **kwargs: Any) -> None:
    end_webhooks(change, uuids, reason)
