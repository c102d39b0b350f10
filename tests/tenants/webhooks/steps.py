from datetime import timedelta

from django.db.models import F

from tenants.changes import Lock, change
from tenants.isolation import tenant_scope, unscoped
from tenants.webhooks import tasks
from tenants.webhooks.models import Delivery, Webhook
from tests.effects import run_jobs
from tests.factories import OPERATOR

CHANGE = "InvoicePaidEvent"


def happen(org, type=CHANGE, **data):
    with change(OPERATOR, "Invoice.Update", org.tenant, lock=Lock.NONE, even_if_deleted=True) as c:
        c.record(type, data)


def deliveries(webhook):
    with tenant_scope(webhook.tenant_id):
        return list(Delivery.objects.filter(webhook=webhook.pk).order_by("created_at"))


def stored(webhook):
    with tenant_scope(webhook.tenant_id):
        return Webhook.objects.filter(pk=webhook.pk).first()


@unscoped(reason="moving every stored time back")
def time_passes(**duration):
    def shifted(*fields):
        return {field: F(field) - timedelta(**duration) for field in fields}

    Delivery.objects.update(**shifted("next_attempt_at", "queued_at"))
    Webhook.objects.update(
        **shifted("resting_until", "claimed_until", "previous_secret_expires_at")
    )


def work(**after):
    """What a worker does in its next minute."""
    time_passes(**after)
    tasks.queue_due(timestamp=0)
    run_jobs()
