"""The counters of the rate limits."""

from django.db import models


class RateWindow(models.Model):
    """How often something has happened lately, counted across all processes."""

    key = models.CharField(primary_key=True, max_length=64)
    count = models.IntegerField()
    ends_at = models.DateTimeField()
