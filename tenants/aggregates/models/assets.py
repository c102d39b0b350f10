"""The model of a tenant's uploaded files."""

from uuid import uuid4

from django.db import models
from django.utils import timezone

from ...files import TenantPath
from ...isolation import TenantForeignKey, TenantModel
from ...models import Workspace

MAX_FILE_NAME_LENGTH = 255


class Asset(TenantModel):
    """A file that was uploaded to a tenant.

    `name` and `content_type` are what the uploader claimed. Tenantry never relies on them.
    """

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    name = models.CharField(max_length=MAX_FILE_NAME_LENGTH)
    content_type = models.CharField(max_length=255)
    size = models.PositiveBigIntegerField()
    sha256 = models.CharField(max_length=64)
    file = models.FileField(upload_to=TenantPath("assets"), max_length=255)
    workspace = TenantForeignKey(Workspace, models.PROTECT, null=True, blank=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name = "file"
        indexes = [models.Index(fields=["tenant", "created_at"], name="asset_by_age")]

    def __str__(self) -> str:
        return self.name
