"""Sends one webhook's due deliveries in the worker, and records each attempt.

No transaction is open while a request is out. A delivery stays pending until its answer has been
recorded, so a worker that dies at any point causes a repeat, and never a loss.
"""

import random
import time
from datetime import datetime, timedelta
from http import HTTPStatus

from django.db import DEFAULT_DB_ALIAS, transaction
from django.utils import timezone

from ...access import Actor
from ...changes import change
from ...conf import setting
from ...encryption import KeyProblem
from ..access import maker_may_read, withdraw_if_unreadable
from ..models import TEST_EVENT, Delivery, Webhook
from . import transport
from .queue import due_deliveries, sendable_webhooks, unclaimed
from .signing import signed_headers
from .transport import Outcome

# The wait after each failure. Together they span three days.
RETRY_DELAYS = [timedelta(minutes=m) for m in (0.5, 5, 30, 120, 300, 600, 840, 1200, 1440)]
# After this long the webhook goes to the back of the queue, so that other tenants get their turn.
BATCH_SECONDS = 5
BACKOFF = timedelta(seconds=30)
MAX_LOGGED_ATTEMPTS = 20
_BACKOFF_STATUSES = (None, 429, 502, 503, 504)


def send_batch(uuid: str) -> bool:
    """Claim the webhook, and send what is due for a few seconds. Call it in the tenant's scope.

    Returns False if another worker has the webhook, or if the webhook is held.
    """
    own = Webhook.objects.filter(pk=uuid)
    # The margin covers a slow resolver, which no deadline of ours can interrupt.
    seconds = BATCH_SECONDS + setting("WEBHOOK_TIMEOUT_SECONDS") + 45
    claim = timezone.now() + timedelta(seconds=seconds)
    if not own.filter(unclaimed()).update(claimed_until=claim):
        return False
    try:
        ends = time.monotonic() + BATCH_SECONDS
        # Read afresh each time: a suspension or an ended trust stops the very next request.
        while webhook := sendable_webhooks().filter(pk=uuid).first():
            queue = due_deliveries().filter(webhook=webhook)
            if (delivery := queue.order_by("-by_hand", "next_attempt_at").first()) is None:
                break
            if (held := not maker_may_read(webhook)) != webhook.held:
                own.filter(maker=webhook.maker).update(held=held)
            if held:
                return False
            if not withdraw_if_unreadable(webhook, delivery):
                _attempt(webhook, delivery)
            if time.monotonic() >= ends:
                break
        return True
    finally:
        own.filter(claimed_until=claim).update(claimed_until=None)


def _attempt(webhook: Webhook, delivery: Delivery) -> None:
    began, clock = timezone.now(), time.monotonic()
    try:
        headers = signed_headers(webhook, delivery)
        outcome = transport.post(webhook.url, delivery.body.encode(), headers)
    except KeyProblem as problem:
        outcome = Outcome(error=problem.detail)
    _record(delivery, outcome, began, time.monotonic() - clock)
    if outcome.status == HTTPStatus.GONE:
        _disable(webhook)
    elif outcome.status in _BACKOFF_STATUSES:
        backoff = max(BACKOFF, min(timedelta(seconds=outcome.retry_after), timedelta(hours=1)))
        # Not if the URL has been corrected in the meantime.
        unchanged = Webhook.objects.filter(pk=webhook.pk, url=webhook.url)
        unchanged.update(resting_until=timezone.now() + backoff)


@transaction.atomic
def _record(sent: Delivery, outcome: Outcome, began: datetime, seconds: float) -> None:
    rows = Delivery.objects.using(DEFAULT_DB_ALIAS).select_for_update()
    if (delivery := rows.filter(pk=sent.pk).first()) is None:
        return
    attempt = {
        "at": began.isoformat(),
        "duration_ms": round(seconds * 1000),
        "response_status": outcome.status,
        "response_body": outcome.response,
        "error": outcome.error,
    }
    delivery.attempts = [*delivery.attempts, attempt][-MAX_LOGGED_ATTEMPTS:]
    delivery.by_hand, delivery.next_attempt_at = False, None
    if outcome.succeeded:
        delivery.status = Delivery.Status.DELIVERED
    elif delivery.failures >= len(RETRY_DELAYS) or delivery.event_type == TEST_EVENT:
        delivery.status = Delivery.Status.FAILED
    else:
        # Spread out, so that what failed together does not come back together.
        delay = RETRY_DELAYS[delivery.failures] * random.uniform(1, 1.1)
        delivery.status, delivery.next_attempt_at = Delivery.Status.PENDING, timezone.now() + delay
        delivery.failures += 1
    delivery.save(update_fields=["attempts", "by_hand", "next_attempt_at", "status", "failures"])


def _disable(webhook: Webhook) -> None:
    actor = Actor.operator("webhook delivery", via="job")
    with change(actor, "Webhook.Update", webhook.tenant_id, even_if_deleted=True) as c:
        unchanged = Webhook.objects.filter(pk=webhook.pk, url=webhook.url, enabled=True)
        if unchanged.update(enabled=False):
            c.record("WebhookDisabledEvent", {**webhook.event_data(), "reason": "gone"})
