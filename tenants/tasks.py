"""The periodic jobs of the tenants app."""

import logging
from contextlib import suppress

from django.db.models.functions import Now
from procrastinate.contrib.django import app
from procrastinate.exceptions import ConnectorException, UniqueViolation
from procrastinate.jobs import Job, Status

from .access import Actor
from .conf import setting
from .jobs import job_context
from .models import RateWindow
from .services import purge_tenants

logger = logging.getLogger("tenantry.jobs")

# The job may itself be what kills its workers.
MAX_STALLED_ATTEMPTS = 10


@app.periodic(cron="17 * * * *")
@app.task(name="tenants.forget_rate_windows")
def forget_rate_windows(timestamp: int) -> None:
    with job_context():
        RateWindow.objects.filter(ends_at__lt=Now()).delete()


@app.periodic(cron="* * * * *")
@app.task(name="tenants.retry_stalled_jobs", priority=10)
async def retry_stalled_jobs(timestamp: int) -> None:
    """A worker that was killed leaves its jobs marked as running, and nothing else resumes them."""
    silence = setting("STALLED_JOB_SECONDS")
    for job in await app.job_manager.get_stalled_jobs(seconds_since_heartbeat=silence):
        with suppress(ConnectorException):  # it has been finished or resumed in the meantime
            fate = "queued again" if await _resume(job) else "given up"
            logger.warning("Job %s (%s) lost its worker, and is %s.", job.id, job.task_name, fate)


async def _resume(job: Job) -> bool:
    if job.attempts < MAX_STALLED_ATTEMPTS:
        with suppress(UniqueViolation):  # a job with its queueing lock waits, and does the work
            await app.job_manager.retry_job(job)
            return True
    await app.job_manager.finish_job(job, Status.FAILED, delete_job=False)
    return False


@app.periodic(cron="37 * * * *")
@app.task(name="tenants.forget_finished_jobs")
async def forget_finished_jobs(timestamp: int) -> None:
    await app.job_manager.delete_old_jobs(
        nb_hours=round(24 * setting("FINISHED_JOB_DAYS")),
        include_failed=True,
        include_cancelled=True,
        include_aborted=True,
    )


@app.periodic(cron="41 3 * * *")
@app.task(name="tenants.purge_due_tenants")
def purge_due_tenants(timestamp: int) -> None:
    with job_context():
        outcome = purge_tenants(actor=Actor.operator("scheduled purge"))
    if outcome.failed:
        reasons = "; ".join(f"{tenant.pk}: {reason}" for tenant, reason in outcome.failed)
        raise RuntimeError(f"Some tenants were not purged. {reasons}")
