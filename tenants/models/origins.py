"""Origin, which ties a token or an invitation to the access by which it was made."""

from typing import Any, Self
from uuid import UUID

from django.db import models
from django.db.models import Q

from .tree import Tenant

# Clients choose UUIDs, so rows of two models may share one. Always ask for the model too.
SERVICE, SERVICE_TOKEN = "identities.Identity", "identities.ServiceToken"


class OriginQuerySet(models.QuerySet["Origin"]):
    def of_service(self, identity_uuid: Any, token_uuid: UUID | None = None) -> Self:
        """What a service depends on, and the token with which it acts."""
        token = Q(model=SERVICE_TOKEN, object_uuid=token_uuid) if token_uuid else Q()
        return self.filter(Q(model=SERVICE, object_uuid=identity_uuid) | token)


class Origin(models.Model):
    """The way in by which someone made a token, an invitation or the like.

    What was made ends when that way closes.
    """

    spans_tenants = True

    model = models.CharField(max_length=100)
    object_uuid = models.UUIDField(db_index=True)
    owner = models.ForeignKey(Tenant, models.CASCADE, related_name="+")
    rule = models.CharField(max_length=20)
    subject = models.ForeignKey(Tenant, models.CASCADE, related_name="+")
    context = models.ForeignKey(Tenant, models.CASCADE, related_name="+")
    identity_uuid = models.UUIDField(null=True, db_index=True)
    expires_at = models.DateTimeField(null=True)

    objects = OriginQuerySet.as_manager()
