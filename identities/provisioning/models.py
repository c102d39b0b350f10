from collections.abc import Iterable
from datetime import datetime
from typing import Self
from uuid import uuid4

from django.db import models
from django.db.models import Q
from django.utils import timezone

from identities.models import Account
from tenants.core.validation import MAX_NAME_LENGTH
from tenants.encryption import EncryptedField
from tenants.models import Tenant

MAX_ID_LENGTH = 500
ANY_OTHER_ROLE = "*"


def default_role_groups() -> dict[str, list[str]]:
    return {"OWNER": ["Administrators"], "ADMIN": ["Administrators"]}


class ProviderQuerySet(models.QuerySet["Provider"]):
    def for_sign_in(self) -> Self:
        return self.filter(is_enabled=True).exclude(client_id="")


class Provider(models.Model):
    """An outside service that vouches for tenants and their people."""

    spans_tenants = True

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    slug = models.CharField(max_length=50)
    name = models.CharField(max_length=MAX_NAME_LENGTH)
    issuer = models.CharField(max_length=MAX_ID_LENGTH)
    audience = models.CharField(max_length=MAX_ID_LENGTH)
    jwks_url = models.TextField(blank=True)
    jwks = models.JSONField(null=True)
    is_enabled = models.BooleanField(default=True)
    is_trusted = models.BooleanField(default=False)
    parent = models.ForeignKey(Tenant, models.SET_NULL, null=True, related_name="+")
    default_external_id = models.CharField(max_length=MAX_ID_LENGTH, blank=True)
    claims = models.JSONField(default=dict)
    # For each claim's path, the values of which every token must have one.
    required_claims = models.JSONField(default=dict, db_default={})
    role_groups = models.JSONField(default=default_role_groups)
    webhook_secret = EncryptedField(purpose="provider-webhook", bound_to=("uuid",), blank=True)
    client_id = models.CharField(max_length=MAX_ID_LENGTH, blank=True)
    client_secret = EncryptedField(purpose="provider-client", bound_to=("uuid",), blank=True)
    scopes = models.CharField(max_length=MAX_ID_LENGTH, default="openid profile email")
    is_listed = models.BooleanField(default=True)
    created_at = models.DateTimeField(default=timezone.now)

    # What `jwks_url` last answered. It is kept here so that every process shares it.
    fetched_jwks = models.JSONField(null=True)
    keys_fetched_at = models.DateTimeField(null=True)
    # The last fetch that failed, or that a token with an unknown key caused.
    keys_tried_at = models.DateTimeField(null=True)
    keys_error = models.TextField(blank=True)

    objects = ProviderQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(name="provider_slug_is_unique", fields=["slug"]),
            models.UniqueConstraint(name="provider_issuer_is_unique", fields=["issuer"]),
            models.CheckConstraint(
                name="provider_has_one_source_of_keys",
                condition=Q(jwks_url="", jwks__isnull=False)
                | (~Q(jwks_url="") & Q(jwks__isnull=True)),
            ),
        ]

    def __str__(self) -> str:
        return self.name

    def is_met_by(self, shown_claims: dict[str, list[str]]) -> bool:
        required = self.required_claims.items()
        return all(set(values) & set(shown_claims.get(path, ())) for path, values in required)

    def groups_for(self, roles: Iterable[str]) -> list[str]:
        """The names, in lower case, of the groups that someone with these roles is in."""
        table = {role.casefold(): names for role, names in self.role_groups.items()}
        known = [table[role.casefold()] for role in roles if role.casefold() in table]
        lists = known or [table.get(ANY_OTHER_ROLE, ["Members"])]
        return sorted({name.lower() for names in lists for name in names})


class ExternalTenant(models.Model):
    """A provider's tenant, and the tenant here that stands for it."""

    spans_tenants = True

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    provider = models.ForeignKey(Provider, models.CASCADE, related_name="tenants", db_index=False)
    external_id = models.CharField(max_length=MAX_ID_LENGTH)
    tenant = models.OneToOneField(Tenant, models.SET_NULL, null=True, related_name="+")
    # None until it has a tenant here. With no tenant, that one was purged, and is not made again.
    placed_at = models.DateTimeField(null=True)
    is_linked = models.BooleanField(default=False)  # by a system administrator
    facts = models.JSONField(default=dict)
    # What was last written to the tenant. A local edit stands until the provider's word changes.
    applied = models.JSONField(default=dict)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="external_tenant_is_unique", fields=["provider", "external_id"]
            )
        ]

    def __str__(self) -> str:
        return self.external_id

    @property
    def is_purged(self) -> bool:
        return self.placed_at is not None and self.tenant_id is None

    @property
    def is_deleted(self) -> bool:
        return self.tenant.is_deleted if self.tenant else self.is_purged


class ExternalAccount(models.Model):
    """A provider's user, and the account here that they sign in to."""

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    provider = models.ForeignKey(Provider, models.CASCADE, related_name="accounts", db_index=False)
    subject = models.CharField(max_length=MAX_ID_LENGTH)
    account = models.ForeignKey(Account, models.CASCADE, related_name="external_accounts")
    facts = models.JSONField(default=dict)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="external_account_is_unique", fields=["provider", "subject"]
            ),
            models.UniqueConstraint(
                name="one_subject_per_provider_and_account", fields=["provider", "account"]
            ),
        ]


class ExternalMember(models.Model):
    """What a provider has said of one subject in one of its tenants. It outlives the identity."""

    # The provider's tenant that this is a member of.
    place = models.ForeignKey(
        ExternalTenant, models.CASCADE, related_name="members", db_index=False
    )
    subject = models.CharField(max_length=MAX_ID_LENGTH, db_index=True)
    is_service = models.BooleanField(default=False)
    present_at = models.DateTimeField(null=True)
    removed_at = models.DateTimeField(null=True)
    facts = models.JSONField(default=dict)
    # The required values that a token of theirs had. What they made is judged by these.
    shown_claims = models.JSONField(default=dict, db_default={})

    identity_uuid = models.UUIDField(null=True, db_index=True)
    # False for an identity that a linked account had in a linked tenant already.
    made_identity = models.BooleanField(default=False)
    made_administrator = models.BooleanField(default=False)
    # What was last written to the identity: its name, and the groups that its roles stood for.
    applied = models.JSONField(default=dict)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="external_member_is_unique", fields=["place", "subject", "is_service"]
            )
        ]

    @property
    def is_present(self) -> bool:
        return self.present_at is not None and self.outlives_removal(self.present_at)

    def outlives_removal(self, at: datetime) -> bool:
        return self.removed_at is None or at > self.removed_at

    def forget_identity(self) -> None:
        self.identity_uuid, self.applied = None, {}
        self.made_identity = self.made_administrator = False
