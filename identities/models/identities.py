"""Identities, which are the people and services in a tenant, and their groups."""

from typing import Any, Self
from uuid import UUID, uuid4

from django.contrib.auth import get_user_model
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import Func, Q
from django.db.models.sql.compiler import SQLCompiler
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from tenants.core.user_model import is_active_field
from tenants.core.validation import MAX_NAME_LENGTH
from tenants.isolation import TenantForeignKey, TenantModel, TenantQuerySet
from tenants.models import Workspace

from .accounts import Account
from .groups import Group


class IdentityKind(models.TextChoices):
    PERSON = "person", _("Person")
    SERVICE = "service", _("Service")


class _AmongDeactivated(Func):
    """For a user model that works out `is_active` in Python. It asks each time the query runs."""

    output_field = models.BooleanField()

    def __init__(self, identities: "IdentityQuerySet") -> None:
        super().__init__("account")
        self.accounts = Account.objects.filter(pk__in=identities.values("account"))

    def as_sql(
        self, compiler: SQLCompiler, connection: BaseDatabaseWrapper, *args: Any, **kwargs: Any
    ) -> tuple[str, tuple[Any, ...]]:
        accounts = self.accounts.using(compiler.using).select_related("user")
        deactivated = [account.pk for account in accounts if not account.is_active]
        column, params = compiler.compile(self.get_source_expressions()[0])
        return f"coalesce({column} = ANY (%s::uuid[]), false)", (*params, deactivated)


class IdentityQuerySet(TenantQuerySet["Identity"]):
    def active(self) -> Self:
        """Without the people whose user the project has deactivated. Narrow the rows first."""
        if is_active_field():
            return self.filter(Q(account=None) | Q(account__user__is_active=True))
        model: Any = get_user_model()
        if model.is_active is True:
            return self.all()
        return self.exclude(_AmongDeactivated(self))

    def administrators(self) -> Self:
        """The people in Administrators who can sign in."""
        return self.filter(
            memberships__group__key=Group.Key.ADMINISTRATORS,
            memberships__workspace=None,
            account__isnull=False,
            is_enabled=True,
        ).active()

    def in_group(self, group: UUID) -> Self:
        """Those who hold the group in the whole tenant, and not only in a workspace."""
        return self.filter(memberships__group=group, memberships__workspace=None)

    def with_groups(self) -> Self:
        memberships = Membership.objects.select_related("group").order_by("group__name__folded")
        return self.select_related("account__user").prefetch_related(
            models.Prefetch("memberships", memberships)
        )


class Identity(TenantModel):
    """A person's membership of one tenant, or a service, which has no account."""

    Kind = IdentityKind

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    kind = models.CharField(max_length=10, choices=IdentityKind, default=IdentityKind.PERSON)
    # A handler removes an account's identities first, with their events and consequences.
    account = models.ForeignKey(Account, models.DO_NOTHING, null=True, related_name="identities")
    name = models.CharField(max_length=MAX_NAME_LENGTH, blank=True)
    # In a bridge: the person's home, then that one's home if it is a bridge too, and so on.
    homes = ArrayField(models.UUIDField(), default=list)
    # The tenant of the ancestor or delegate who let this person in.
    admitted_from = models.UUIDField(null=True)
    is_enabled = models.BooleanField(default=True)
    may_use_trust = models.BooleanField(default=True)
    created_at = models.DateTimeField(default=timezone.now)

    exported_as = {"homes": "homes[1:1]"}  # a bridge knows only its own stakeholders

    objects = IdentityQuerySet.as_manager()  # type: ignore[misc]

    class Meta:
        verbose_name_plural = "identities"
        constraints = [
            models.UniqueConstraint(name="one_identity_per_account", fields=["tenant", "account"]),
            models.CheckConstraint(
                name="only_a_person_has_an_account",
                condition=Q(kind="person", account__isnull=False)
                | Q(kind="service", account__isnull=True),
            ),
        ]

    def __str__(self) -> str:
        return self.name or self.email or str(self.uuid)

    @property
    def email(self) -> str | None:
        """The address of the person's account, or None for a service."""
        return self.account.email if self.account else None

    @property
    def is_deactivated(self) -> bool:
        """Whether the project has deactivated the person's user, which holds in every tenant."""
        return self.account is not None and not self.account.is_active

    @property
    def can_act(self) -> bool:
        """Whether the identity is enabled and its user is active."""
        return self.is_enabled and not self.is_deactivated

    @property
    def home_uuid(self) -> UUID | None:
        """In a bridge, the tenant that the person joined from. Otherwise None."""
        return self.homes[0] if self.homes else None

    @property
    def groups(self) -> list[Group]:
        """The groups held in the whole tenant. For many identities, query `with_groups()`."""
        return [m.group for m in self.memberships.all() if m.workspace_id is None]

    @property
    def group_uuids(self) -> list[UUID]:
        return [m.group_id for m in self.memberships.all() if m.workspace_id is None]


class Membership(TenantModel):
    """Puts an identity in a group, for the whole tenant or for one workspace."""

    identity = TenantForeignKey(Identity, models.CASCADE, related_name="memberships")
    group = TenantForeignKey(Group, models.CASCADE, related_name="memberships")
    workspace = TenantForeignKey(Workspace, models.CASCADE, null=True, related_name="memberships")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="membership_is_unique",
                fields=["tenant", "identity", "group", "workspace"],
                nulls_distinct=False,
            )
        ]
