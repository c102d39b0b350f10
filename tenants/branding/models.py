from typing import Self

from django.db import models
from django.db.models import Q

from ..isolation import TenantModel, current_tenant_uuid
from ..links import site_path


class Branding(TenantModel):
    colour = models.CharField(max_length=7, blank=True)
    # Kept in the row, so that it commits with the change and needs no shared file storage.
    logo = models.BinaryField(default=bytes)
    logo_type = models.CharField(max_length=20, blank=True)
    # Mail programs fetch the logo with no credential, so this is all that guards its address.
    logo_key = models.UUIDField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["tenant"], name="tenant_has_one_branding"),
            # Both go into a stylesheet or a header as they are.
            models.CheckConstraint(
                condition=Q(colour__regex=r"^(#[0-9a-f]{6})?$"), name="branding_colour_is_hex"
            ),
            models.CheckConstraint(
                condition=Q(logo_type__in=["", "image/png", "image/jpeg"]),
                name="branding_logo_is_a_bitmap",
            ),
        ]

    @classmethod
    def current(cls) -> Self:
        """The branding of the tenant in scope, or an unsaved one. The logo's bytes are deferred."""
        uuid = current_tenant_uuid()
        return cls.objects.defer("logo").filter(tenant=uuid).first() or cls(tenant_id=uuid)

    @property
    def logo_path(self) -> str:
        return site_path("branding-logo", self.tenant_id, self.logo_key) if self.logo_key else ""
