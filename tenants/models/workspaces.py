"""Workspace, a project inside a tenant."""

from uuid import uuid4

from django.db import models
from django.db.models.functions import Lower
from django.utils import timezone

from ..core.validation import MAX_NAME_LENGTH
from ..isolation import TenantModel


class Workspace(TenantModel):
    """A project inside a tenant."""

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    name = models.CharField(max_length=MAX_NAME_LENGTH)
    description = models.CharField(max_length=1000, blank=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint("tenant", Lower("name"), name="workspace_name_is_unique")
        ]

    def __str__(self) -> str:
        return self.name
