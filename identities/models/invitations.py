"""Invitations to join a tenant."""

from typing import Self
from uuid import uuid4

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac
from django.utils.translation import gettext_lazy as _

from tenants.core.validation import MAX_EMAIL_LENGTH
from tenants.isolation import TenantModel, TenantQuerySet


class InvitationStatus(models.TextChoices):
    PENDING = "pending", _("Pending")
    ACCEPTED = "accepted", _("Accepted")
    DECLINED = "declined", _("Declined")
    REVOKED = "revoked", _("Revoked")
    EXPIRED = "expired", _("Expired")


class InvitationQuerySet(TenantQuerySet["Invitation"]):
    def having_status(self, status: str) -> Self:
        overdue = Q(stored_status="pending", expires_at__lte=timezone.now())
        stored = Q(stored_status=status)
        return self.filter(stored | overdue if status == "expired" else stored & ~overdue)


class Invitation(TenantModel):
    """An offer of membership to whoever owns an e-mail address."""

    Status = InvitationStatus

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    email = models.CharField(max_length=MAX_EMAIL_LENGTH)
    group_uuids = ArrayField(models.UUIDField(), default=list)
    # Read `status`: a pending invitation expires at its instant, without a write.
    stored_status = models.CharField(
        max_length=10, choices=InvitationStatus, default=InvitationStatus.PENDING
    )
    # A frozen Actor, who must still be able to grant the groups when the invitation is accepted.
    inviter = models.JSONField()
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()

    exported_as = {
        "inviter": "jsonb_build_object('kind', inviter->'kind', 'label', inviter->'label')"
    }

    objects = InvitationQuerySet.as_manager()  # type: ignore[misc]

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="one_pending_invitation_per_address",
                fields=["email", "tenant"],
                condition=Q(stored_status="pending"),
            )
        ]

    def __str__(self) -> str:
        return self.email

    @property
    def status(self) -> InvitationStatus:
        """The status at this moment. Unlike `stored_status`, it takes the expiry into account."""
        if self.stored_status == InvitationStatus.PENDING and self.expires_at <= timezone.now():
            return InvitationStatus.EXPIRED
        return InvitationStatus(self.stored_status)

    @property
    def invited_by(self) -> str:
        return str(self.inviter["label"])

    @property
    def proof(self) -> str:
        """The secret in the mailed link. It proves the address, so show it nowhere else."""
        message = f"{self.uuid}:{self.email}:{self.created_at.timestamp()}"
        return salted_hmac("tenantry.invitation", message, algorithm="sha256").hexdigest()

    def is_proved_by(self, proof: str) -> bool:
        return constant_time_compare(proof, self.proof)
