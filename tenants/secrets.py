"""A tenant's secrets, as application code reads them."""

from typing import Any

from django.utils.translation import gettext as _

from .encryption import unseal
from .errors import NotFound
from .isolation import NoTenantScope, current_tenant_uuid
from .models import Secret

_REQUIRED: Any = object()


def get_secret(key: str, default: Any = _REQUIRED) -> Any:
    """The value that the tenant in scope keeps under a key. It asks no permission, and logs none.

    With no `default`, a missing key raises NotFound.
    """
    secret = find_secret(key, required=default is _REQUIRED)
    return unseal(secret, "value") if secret else default


def find_secret(key: str, *, required: bool = True) -> Any:
    # In a subtree scope, or unscoped, the key alone would match other tenants' too.
    if (tenant := current_tenant_uuid()) is None:
        raise NoTenantScope("A secret")
    secret = None if "\0" in key else Secret.objects.filter(tenant=tenant, key=key).first()
    if secret is None and required:
        raise NotFound(_("This tenant has no such secret."))
    return secret
