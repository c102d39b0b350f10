"""The grant of trust. Its table spans tenants and has no policy: services and views guard it."""

from typing import Self
from uuid import uuid4

from django.db import models
from django.db.models import F, Q
from django.db.models.functions import Now
from django.utils import timezone

from tenants import SYSTEM_TENANT_UUID
from tenants.access.permissions import EVERYTHING
from tenants.models import Tenant


class GrantQuerySet(models.QuerySet["Grant"]):
    def live(self) -> Self:
        """A grant expires at its instant. A job removes the row a little later."""
        return self.filter(Q(expires_at=None) | Q(expires_at__gt=Now()))

    def expired(self) -> Self:
        return self.filter(expires_at__lte=Now())


class Grant(models.Model):
    """`tenant` trusts `trusted`, whose administrators manage it. A trigger keeps bridges out."""

    spans_tenants = True

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    tenant = models.ForeignKey(Tenant, models.CASCADE, related_name="+", db_index=False)
    trusted = models.ForeignKey(Tenant, models.CASCADE, related_name="+")
    permissions = models.JSONField()
    expires_at = models.DateTimeField(null=True)
    remind_at = models.DateTimeField(null=True)  # cleared once the reminder is queued
    granted_by = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)

    objects = GrantQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_grant_per_pair", fields=["tenant", "trusted"]),
            models.CheckConstraint(
                name="tenant_does_not_trust_itself", condition=~Q(tenant=F("trusted"))
            ),
            models.CheckConstraint(
                name="system_tenant_grants_no_trust", condition=~Q(tenant=SYSTEM_TENANT_UUID)
            ),
        ]

    @property
    def is_narrowed(self) -> bool:
        return EVERYTHING not in self.permissions
