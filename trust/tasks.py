"""Reminders before a grant expires, and tidying up after it has."""

from django.db import transaction
from django.db.models.functions import Now
from procrastinate.contrib.django import app

from identities.models import Identity
from tenants.access import Actor
from tenants.changes import Lock, change
from tenants.core.mail import queue_mail
from tenants.isolation import current_tenant_uuid
from tenants.jobs import job_context, tenant_job
from tenants.links import absolute, tenant_path

from .models import Grant
from .services import end_expired_grants

MAX_ADMINISTRATORS_TOLD = 20


@app.periodic(cron="*/5 * * * *")
@app.task(name="trust.watch_expiries")
def watch_expiries(timestamp: int) -> None:
    """Queue the reminders that are due, and remove the grants that have expired."""
    with job_context():
        _queue_reminders()
        operator = Actor.operator("trust expiry", via="job")
        for tenant in Grant.objects.expired().values_list("tenant", flat=True).distinct():
            with change(operator, "Trust.Revoke", tenant, lock=Lock.CLOSING) as c:
                end_expired_grants(c, Grant.objects.filter(tenant=tenant))


@transaction.atomic
def _queue_reminders() -> None:
    due = Grant.objects.live().filter(remind_at__lte=Now()).select_related("tenant", "trusted")
    grants = list(due.select_for_update(of=["self"], skip_locked=True))
    Grant.objects.filter(pk__in=[grant.pk for grant in grants]).update(remind_at=None)
    remind.defer_each(
        (side.pk, {"grant_uuid": str(grant.pk)})
        for grant in grants
        for side in (grant.tenant, grant.trusted)
        if side.is_active
    )


@tenant_job(name="trust.tasks.remind")
def remind(grant_uuid: str) -> None:
    """Tell one side's administrators, unless the grant has been ended or extended since."""
    expiring = Grant.objects.live().filter(expires_at__isnull=False, remind_at=None)
    grant = expiring.filter(pk=grant_uuid).select_related("tenant", "trusted").first()
    side = current_tenant_uuid()
    if grant is None or side is None:
        return
    gave = side == grant.tenant_id
    link = absolute(tenant_path(side, "tenantry:trust" if gave else "tenantry:trust-received"))
    context = {"grant": grant, "gave": gave, "link": link}
    administrators = Identity.objects.administrators().exclude(account__email="")
    addresses = administrators.order_by("created_at").values_list("account__email", flat=True)
    for address in addresses[:MAX_ADMINISTRATORS_TOLD]:
        queue_mail("trust/mail/reminder.txt", str(address), context)
