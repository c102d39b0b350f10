from django.db import models

from .tree import Tenant


class Origin(models.Model):
    """One way in on which a token, invitation or the like depends, because its maker came by it."""

    spans_tenants = True

    model = models.CharField(max_length=100)
    object_uuid = models.UUIDField(db_index=True)
    owner = models.ForeignKey(Tenant, models.CASCADE, related_name="+")
    rule = models.CharField(max_length=20)
    subject = models.ForeignKey(Tenant, models.CASCADE, related_name="+")
    context = models.ForeignKey(Tenant, models.CASCADE, related_name="+")
    identity_uuid = models.UUIDField(null=True, db_index=True)
    expires_at = models.DateTimeField(null=True)
