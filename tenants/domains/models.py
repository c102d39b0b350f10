import secrets
from uuid import uuid4

from django.db import models
from django.db.models import Q
from django.db.models.functions import Lower
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from ..isolation import TenantModel
from ..models import Tenant

MAX_HOST_LENGTH = 253
RECORD_PREFIX = "_tenantry."


def new_challenge() -> str:
    return secrets.token_hex(16)


class Domain(TenantModel):
    """A tenant's claim to a host name. Any number of tenants may claim the same one."""

    class Kind(models.TextChoices):
        SUBDOMAIN = "subdomain", _("Subdomain")
        CUSTOM = "custom", _("Custom domain")

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    name = models.CharField(max_length=MAX_HOST_LENGTH)
    kind = models.CharField(max_length=10, choices=Kind.choices)
    challenge = models.CharField(max_length=32, default=new_challenge)
    verified_at = models.DateTimeField(null=True)
    missing_since = models.DateTimeField(null=True)  # when its DNS record was first found gone
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["tenant", "name"], name="domain_name_is_unique"),
            models.CheckConstraint(condition=Q(name=Lower("name")), name="domain_is_lower_case"),
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def is_custom(self) -> bool:
        return self.kind == self.Kind.CUSTOM

    @property
    def status(self) -> str:
        return "verified" if self.verified_at else "pending"

    @property
    def record_name(self) -> str:
        return RECORD_PREFIX + self.name

    @property
    def record_value(self) -> str:
        return f"tenantry-verification={self.challenge}"


class Host(models.Model):
    """The one verified claim to a name, which a request reads before its tenant is known."""

    spans_tenants = True

    name = models.CharField(max_length=MAX_HOST_LENGTH)
    tenant = models.ForeignKey(Tenant, models.CASCADE, related_name="+")
    domain = models.OneToOneField(Domain, models.CASCADE, related_name="+")
    is_custom = models.BooleanField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["name"], name="host_name_is_unique")]
