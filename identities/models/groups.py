"""Groups, through which people and services hold permissions."""

from uuid import uuid4

from django.db import models
from django.db.models import Q
from django.db.models.functions import Lower
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from tenants.access.permissions import EVERYTHING
from tenants.core.validation import MAX_NAME_LENGTH
from tenants.isolation import TenantModel


class GroupKey(models.TextChoices):
    ADMINISTRATORS = "administrators", _("Administrators")
    MEMBERS = "members", _("Members")
    VIEWERS = "viewers", _("Viewers")


class Reach(models.TextChoices):
    TENANT = "tenant", _("This tenant")
    SUBTREE = "subtree", _("This tenant and its sub-tenants")


class Group(TenantModel):
    """A set of permissions, and how far down the tree they reach."""

    Key = GroupKey
    Reach = Reach

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    key = models.CharField(max_length=20, blank=True)  # set for the built-in groups
    name = models.CharField(max_length=MAX_NAME_LENGTH)
    permissions = models.JSONField(default=list)
    reach = models.CharField(max_length=10, choices=Reach, default=Reach.TENANT)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint("tenant", Lower("name"), name="group_name_is_unique"),
            models.UniqueConstraint(
                name="group_key_is_unique", fields=["tenant", "key"], condition=~Q(key="")
            ),
            models.CheckConstraint(
                name="administrators_hold_everything",
                condition=~Q(key="administrators") | Q(permissions=[EVERYTHING]),
            ),
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def is_administrators(self) -> bool:
        return self.key == GroupKey.ADMINISTRATORS
