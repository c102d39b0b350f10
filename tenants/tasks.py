"""Scheduled upkeep."""

from django.db.models.functions import Now
from procrastinate.contrib.django import app

from .jobs import job_context
from .models import RateWindow


@app.periodic(cron="17 * * * *")
@app.task(name="tenants.forget_rate_windows")
def forget_rate_windows(timestamp: int) -> None:
    with job_context():
        RateWindow.objects.filter(ends_at__lt=Now()).delete()
