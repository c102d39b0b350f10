"""A bridge's stakeholders, and the invitations of their people.

Both tables span tenants, so no row-level policy guards them. Read them through `selectors`.
"""

from typing import Self
from uuid import uuid4

from django.db import models
from django.db.models import F, Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from identities.models import Account
from tenants.models import Tenant


class StakeholderStatus(models.TextChoices):
    INVITED = "invited", _("Invited")
    JOINED = "joined", _("Joined")
    DECLINED = "declined", _("Declined")
    LEFT = "left", _("Left")
    REMOVED = "removed", _("Removed")


class StakeholderQuerySet(models.QuerySet["Stakeholder"]):
    def live(self) -> Self:
        return self.filter(status__in=["invited", "joined"])

    def joined(self) -> Self:
        return self.filter(status="joined")


class Stakeholder(models.Model):
    """One period of a tenant in a bridge. Inviting a former stakeholder again adds a row."""

    Status = StakeholderStatus
    spans_tenants = True

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    bridge = models.ForeignKey(Tenant, models.CASCADE, related_name="+")
    tenant = models.ForeignKey(Tenant, models.CASCADE, related_name="+")
    status = models.CharField(max_length=10, choices=StakeholderStatus, default="invited")
    is_current = models.BooleanField(default=True)  # the tenant's latest row in this bridge
    invited_at = models.DateTimeField(default=timezone.now)
    joined_at = models.DateTimeField(null=True)
    ended_at = models.DateTimeField(null=True)

    objects = StakeholderQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="one_current_stint", fields=["bridge", "tenant"], condition=Q(is_current=True)
            ),
            models.CheckConstraint(
                name="a_live_stint_is_current",
                condition=Q(is_current=True) | ~Q(status__in=["invited", "joined"]),
            ),
            models.CheckConstraint(
                name="bridge_is_not_its_own_stakeholder", condition=~Q(bridge=F("tenant"))
            ),
        ]


class InvitationStatus(models.TextChoices):
    INVITED = "invited", _("Invited")
    JOINED = "joined", _("Joined")
    DECLINED = "declined", _("Declined")
    EXPIRED = "expired", _("Expired")
    REVOKED = "revoked", _("Revoked")


class RevokedReason(models.TextChoices):
    STAKEHOLDER_LEFT = "stakeholder-left", _("Their home tenant left the bridge")
    HOME_IDENTITY_REMOVED = "home-identity-removed", _("They are no longer in their home tenant")
    ADMIN_REVOKED = "admin-revoked", _("Revoked by the bridge")
    IDENTITY_LEFT = "identity-left", _("They left the bridge")


class IdentityInvitationQuerySet(models.QuerySet["IdentityInvitation"]):
    def having_status(self, status: str) -> Self:
        stored = Q(stored_status=status)
        return self.filter(stored | _overdue() if status == "expired" else stored & ~_overdue())

    def live(self) -> Self:
        return self.filter(~_overdue(), stored_status__in=["invited", "joined"])


def _overdue() -> Q:
    return Q(stored_status="invited", expires_at__lte=timezone.now())


class IdentityInvitation(models.Model):
    """A person's place in a bridge, by way of their home: a stakeholder where they are a member."""

    Status = InvitationStatus
    Reason = RevokedReason
    spans_tenants = True

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    bridge = models.ForeignKey(Tenant, models.CASCADE, related_name="+")
    home = models.ForeignKey(Tenant, models.CASCADE, related_name="+")
    account = models.ForeignKey(Account, models.CASCADE, related_name="+")
    # Read `status`: an unanswered invitation expires at its instant, without a write.
    stored_status = models.CharField(max_length=10, choices=InvitationStatus, default="invited")
    revoked_reason = models.CharField(max_length=30, choices=RevokedReason, blank=True)
    identity_uuid = models.UUIDField(null=True)  # in the bridge, from the moment of joining
    invited_by = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()

    objects = IdentityInvitationQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="one_live_invitation_per_person",
                fields=["bridge", "account"],
                condition=Q(stored_status__in=["invited", "joined"]),
            ),
            models.CheckConstraint(
                name="only_a_revoked_invitation_has_a_reason",
                condition=(Q(stored_status="revoked") & ~Q(revoked_reason=""))
                | (~Q(stored_status="revoked") & Q(revoked_reason="")),
            ),
            models.CheckConstraint(
                name="a_joined_invitation_has_an_identity",
                condition=~Q(stored_status="joined") | Q(identity_uuid__isnull=False),
            ),
        ]

    @property
    def status(self) -> InvitationStatus:
        if self.stored_status == InvitationStatus.INVITED and self.expires_at <= timezone.now():
            return InvitationStatus.EXPIRED
        return InvitationStatus(self.stored_status)
