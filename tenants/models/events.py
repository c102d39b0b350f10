from uuid import uuid4

from django.db import models
from django.utils import timezone

from ..isolation import TenantModel


class Event(TenantModel):
    """One entry of a tenant's log. It holds copies, not references, so it outlives its actor."""

    id = models.BigAutoField(primary_key=True)  # never shown: its gaps count others' events
    uuid = models.UUIDField(default=uuid4)
    type = models.CharField(max_length=100)
    data = models.JSONField(default=dict)
    actor = models.JSONField()
    actor_uuid = models.UUIDField(null=True)
    subject_tenant_uuid = models.UUIDField(null=True)
    rule = models.CharField(max_length=20)
    request_id = models.CharField(max_length=64)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        indexes = [
            models.Index(fields=["tenant", "type", "id"], name="event_by_type"),
            models.Index(fields=["tenant", "uuid"], name="event_by_uuid"),
        ]
