"""A tenant's secrets. Events and errors name the key, and never the value."""

from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_variables

from ..access import Actor
from ..changes import Lock, change
from ..core.validation import clean_text, is_storable
from ..encryption import seal, unseal
from ..errors import Conflict, Invalid
from ..isolation.scopes import TenantRef
from ..models import Secret
from ..models.secrets import MAX_KEY_LENGTH
from ..secrets import find_secret

MAX_SECRETS = 500
MAX_VALUE_BYTES = 64 * 1024


@sensitive_variables()
def set_secret(*, actor: Actor, tenant: TenantRef, key: str, value: str) -> Secret:
    """Store `value` encrypted under `key`, in place of any earlier value, and return the row.

    Needs `Secret.Set`. The value is kept exactly as given. Raises `Invalid` for a value that is
    empty or too large, and for a key that cannot be part of a URL's path. Raises `Conflict` if the
    tenant has as many secrets as it may.
    """
    with change(actor, "Secret.Set", tenant) as c:
        _check_key(key)
        _check_value(value)
        secret = find_secret(key, required=False)
        if secret is None and Secret.objects.count() >= MAX_SECRETS:
            message = _("A tenant may have at most %d secrets.") % MAX_SECRETS
            raise Conflict(message, code="too-many-secrets")
        c.record("TenantSecretSetEvent", {"secretKey": key, "replaced": secret is not None})
        secret = secret or Secret(key=key)
        seal(secret, "value", value)
        secret.save()
        return secret


def remove_secret(*, actor: Actor, tenant: TenantRef, key: str) -> None:
    """Delete a secret.

    Needs `Secret.Delete`. Raises `NotFound` if the tenant has no secret with this key.
    """
    with change(actor, "Secret.Delete", tenant) as c:
        find_secret(key).delete()
        c.record("TenantSecretRemovedEvent", {"secretKey": key})


@sensitive_variables()
def reveal_secret(*, actor: Actor, tenant: TenantRef, key: str) -> str:
    """Return a secret's value, and record in the tenant's log who asked.

    Needs `Secret.Reveal`. Raises `NotFound` if the tenant has no secret with this key.
    """
    with change(actor, "Secret.Reveal", tenant, lock=Lock.NONE) as c:
        value = unseal(find_secret(key), "value")
        c.record("TenantSecretRevealedEvent", {"secretKey": key})
        return value


def _check_key(key: str) -> None:
    """A key must survive being part of a URL's path."""
    clean_text(key, field="key", required=True, max_length=MAX_KEY_LENGTH)
    if len(key) > MAX_KEY_LENGTH:  # it is stored as typed, and not in its shorter, composed form
        raise Invalid(_("The key may have at most %d characters.") % MAX_KEY_LENGTH, field="key")
    if key != key.strip() or "/" in key or not key.strip("."):
        message = _("A key has no slash and no outer spaces, and is more than dots.")
        raise Invalid(message, field="key")


def _check_value(value: str) -> None:
    if not value or not is_storable(value):
        raise Invalid(_("The value must be text, and not empty."), field="secret_value")
    if len(value.encode()) > MAX_VALUE_BYTES:
        message = _("The value may take at most %d KiB.") % (MAX_VALUE_BYTES // 1024)
        raise Invalid(message, field="secret_value")
