"""The jobs that send deliveries, find the retries that are due, and prune old deliveries."""

from datetime import timedelta

from django.utils import timezone
from procrastinate.contrib.django import app

from ..conf import setting
from ..isolation import unscoped
from ..jobs import job_context, tenant_job
from .delivery.queue import waiting_webhooks
from .delivery.sending import send_batch
from .models import Delivery, Webhook

PRUNE_BATCH = 5000


# A low priority, so that no slow destination holds up mail. `queue_due` does the retrying.
@tenant_job(name="webhooks.send_due", priority=-1, retry=False)
def send_due(webhook_uuid: str) -> None:
    # The job of an event that came during the batch found the webhook claimed, and left it to us.
    if send_batch(webhook_uuid) and waiting_webhooks().filter(pk=webhook_uuid).exists():
        send_due.defer(webhook_uuid=webhook_uuid)


@app.periodic(cron="* * * * *")
@app.task(name="webhooks.queue_due", priority=-1)
def queue_due(timestamp: int) -> None:
    """Finds retries, and whatever waited for a tenant, a maker or a worker to come back."""
    with job_context(), unscoped(reason="finding the tenants that have deliveries due"):
        waiting = waiting_webhooks().values_list("tenant", "pk")
        send_due.defer_each((tenant, {"webhook_uuid": str(uuid)}) for tenant, uuid in waiting)


@app.periodic(cron="43 3 * * *")
@app.task(name="webhooks.prune")
def prune(timestamp: int) -> None:
    now = timezone.now()
    with job_context(), unscoped(reason="every tenant's delivery log has the same retention"):
        expired = Webhook.objects.filter(previous_secret_expires_at__lte=now)
        expired.update(previous_secret="", previous_secret_expires_at=None)
        cutoff = now - timedelta(days=setting("WEBHOOK_LOG_DAYS"))
        old = Delivery.objects.filter(queued_at__lt=cutoff).values("pk")
        while Delivery.objects.filter(pk__in=old[:PRUNE_BATCH]).delete()[0]:
            pass
