"""Authenticated encryption of columns, bound to the row that holds them.

    class Webhook(TenantModel):
        secret = EncryptedField(purpose="webhook", bound_to=("tenant_id", "uuid"))

    seal(webhook, "secret", text)      # then save
    unseal(webhook, "secret")

Declaring the field registers it: `rotate_secrets_key` covers it, and exports leave it out.
"""

import base64
import json
import os
import re
from collections.abc import Sequence
from typing import Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from django.apps import apps
from django.db import models
from django.db.backends.base.base import BaseDatabaseWrapper
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_variables

from ..isolation.fields import own_tenant_field
from .keys import Key, KeyProblem, key_ring

__all__ = ["EncryptedField", "KeyProblem", "decrypt", "encrypt", "seal", "unseal"]

_NONCE_BYTES = 12
_SEALED = re.compile(r"v1\.([0-9a-f]{12})\.([A-Za-z0-9_=-]{40,})")


def prefix_of(key: Key) -> str:
    """How every value that the key has encrypted begins."""
    return f"v1.{key.id}."


@sensitive_variables()
def encrypt(text: str, *, context: Sequence[object]) -> str:
    """Encrypt a text with AES-256-GCM under the current key. Decrypting needs the same context."""
    key, nonce = key_ring()[0], os.urandom(_NONCE_BYTES)
    sealed = AESGCM(key.material).encrypt(nonce, text.encode(), _associated(context))
    return prefix_of(key) + base64.urlsafe_b64encode(nonce + sealed).decode()


@sensitive_variables()
def decrypt(sealed: str, *, context: Sequence[object]) -> str:
    """Return the text that `encrypt` was given with this context.

    Raises `KeyProblem` if the key is missing, the value was altered, or the context differs.
    """
    damaged = KeyProblem(
        _("The stored secret was altered, or belongs to another record. Set it again."),
        code="secret-damaged",
    )
    if not (parts := _SEALED.fullmatch(sealed)):
        raise damaged
    key = next((key for key in key_ring() if key.id == parts[1]), None)
    if key is None:
        message = _(
            "This secret was encrypted with the key %s, which the installation does not have. "
            "Put that key back among its keys for secrets, or set the secret again."
        )
        raise KeyProblem(message % parts[1], code="secrets-key-wrong")
    try:
        raw = base64.urlsafe_b64decode(parts[2])
        nonce, body = raw[:_NONCE_BYTES], raw[_NONCE_BYTES:]
        return AESGCM(key.material).decrypt(nonce, body, _associated(context)).decode()
    except (InvalidTag, ValueError):
        raise damaged from None


def _associated(context: Sequence[object]) -> bytes:
    return json.dumps([str(part) for part in context]).encode()


class EncryptedField(models.TextField):
    """A text column that holds ciphertext, or "" for no value. Use it with `seal` and `unseal`.

    The ciphertext is tied to `purpose` and to the row's values in the fields `bound_to`, so it
    cannot be read if it is copied to another row. For the same reason, neither may change later.
    `rotate_secrets_key` covers the column, and exports leave it out.
    """

    def __init__(self, *args: Any, purpose: str, bound_to: Sequence[str], **kwargs: Any) -> None:
        self.purpose, self.bound_to = purpose, tuple(bound_to)
        super().__init__(*args, **{**kwargs, "editable": False})

    def deconstruct(self) -> Any:
        name, path, args, kwargs = super().deconstruct()
        del kwargs["editable"]
        return name, path, args, {**kwargs, "purpose": self.purpose, "bound_to": self.bound_to}

    def get_db_prep_save(self, value: object, connection: BaseDatabaseWrapper) -> object:
        if isinstance(value, str) and value and not _SEALED.fullmatch(value):
            raise ValueError(f"{self} holds only ciphertext. Set it with seal().")
        return super().get_db_prep_save(value, connection)

    def context(self, row: models.Model) -> list[object]:
        """What the row's ciphertext is tied to: the purpose, and the bound fields' values."""
        fields: list[Any] = [row._meta.get_field(name) for name in self.bound_to]
        values = [field.to_python(getattr(row, field.attname)) for field in fields]
        if None in values:
            raise ValueError(f"{self} is bound to {', '.join(self.bound_to)}. Set those first.")
        return [self.purpose, *values]


@sensitive_variables()
def seal(row: models.Model, name: str, text: str) -> None:
    """Encrypt `text` and put it in the row's `EncryptedField` called `name`.

    Set the fields in `bound_to` first, and save the row afterwards.
    """
    if (owner := own_tenant_field(type(row))) and getattr(row, owner.attname) is None:
        owner.stamp(row)
    setattr(row, name, encrypt(text, context=_field(row, name).context(row)))


def unseal(row: models.Model, name: str) -> str:
    """Return the text in the row's `EncryptedField` called `name`, or "" if it holds none.

    Raises `KeyProblem` if the key is missing, or the value was altered or belongs to another row.
    """
    sealed = getattr(row, name)
    return decrypt(sealed, context=_field(row, name).context(row)) if sealed else ""


def encrypted_columns() -> list[EncryptedField]:
    """The EncryptedFields of every installed app."""
    return [
        field
        for model in apps.get_models()
        for field in model._meta.local_fields
        if isinstance(field, EncryptedField)
    ]


def _field(row: models.Model, name: str) -> EncryptedField:
    field = row._meta.get_field(name)
    if not isinstance(field, EncryptedField):
        raise TypeError(f"{field} is not an EncryptedField.")
    return field
