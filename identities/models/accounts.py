"""The account, which stands for one of the project's users in every tenant."""

from uuid import uuid4

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone

from tenants.core.validation import MAX_EMAIL_LENGTH


class Account(models.Model):
    """A person across all tenants: one for each of the project's users. See `account_of`."""

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, models.CASCADE, related_name="tenantry_account"
    )
    email = models.CharField(max_length=MAX_EMAIL_LENGTH, blank=True)  # in lower case
    email_verified = models.BooleanField(default=False)
    # An identity provider's account is never found by its address, so it may share one.
    is_local = models.BooleanField(default=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="local_address_is_unique",
                fields=["email"],
                condition=Q(is_local=True) & ~Q(email=""),
            )
        ]

    def __str__(self) -> str:
        return self.email or str(self.uuid)

    @property
    def is_active(self) -> bool:
        """False while the project has deactivated the user."""
        return bool(self.user.is_active)

    @property
    def is_new(self) -> bool:
        """Whether its owner has yet to choose a first password."""
        user = self.user
        return self.is_local and not user.has_usable_password() and not user.last_login
