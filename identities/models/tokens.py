"""Bearer tokens, for people and for services."""

import hashlib
import secrets
from typing import ClassVar
from uuid import uuid4

from django.db import models
from django.utils import timezone

from tenants.core.validation import MAX_NAME_LENGTH
from tenants.isolation import TenantForeignKey, TenantModel

from .accounts import Account
from .identities import Identity


class Token(models.Model):
    """A bearer token is its prefix, this row's UUID and 256 random bits. Only a digest is kept."""

    prefix: ClassVar[str]
    # Set only on the instance that has just been issued.
    token: str

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    name = models.CharField(max_length=MAX_NAME_LENGTH, blank=True)
    digest = models.CharField(max_length=64)
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField(null=True)
    last_used_at = models.DateTimeField(null=True)

    secret_fields = ("digest",)

    class Meta:
        abstract = True

    def generate(self) -> None:
        self.token = f"{self.prefix}{self.uuid.hex}{secrets.token_hex(32)}"
        self.digest = _digest(self.token)

    def admits(self, token: str) -> bool:
        """Return whether `token` is this token's text, and has not expired."""
        in_date = self.expires_at is None or self.expires_at > timezone.now()
        return secrets.compare_digest(self.digest, _digest(token)) and in_date


class PersonalToken(Token):
    """Acts as its account, in every tenant that the sign-in which made it could enter."""

    prefix = "tnp_"

    account = models.ForeignKey(Account, models.CASCADE, related_name="tokens")
    issuer = models.TextField(blank=True)
    bound_tenant_uuid = models.UUIDField(null=True)


class ServiceToken(Token, TenantModel):
    """Acts as one service identity."""

    prefix = "tns_"

    identity = TenantForeignKey(Identity, models.CASCADE, related_name="tokens")


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
