"""Secret, an encrypted value that a tenant keeps."""

from uuid import uuid4

from django.db import models
from django.utils import timezone

from ..encryption import EncryptedField
from ..isolation import TenantModel

MAX_KEY_LENGTH = 100


class Secret(TenantModel):
    """A value that the tenant keeps for application code, such as another service's API key."""

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    key = models.CharField(max_length=MAX_KEY_LENGTH)
    value = EncryptedField(purpose="tenant-secret", bound_to=("tenant_id", "key"))
    created_at = models.DateTimeField(default=timezone.now)
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(name="secret_key_is_unique", fields=["tenant", "key"])
        ]

    def __str__(self) -> str:
        return self.key
