"""A tenant's secrets, as application code reads them."""

from typing import Any

from django.utils.translation import gettext as _

from .encryption import unseal
from .errors import NotFound
from .isolation import NoTenantScope, current_tenant_uuid
from .models import Secret

_REQUIRED: Any = object()


def get_secret(key: str, default: Any = _REQUIRED) -> Any:
    """Return the value of the secret that the scope's tenant keeps under `key`.

    It checks no permission and records no event. If there is no such secret, it returns `default`,
    or raises `NotFound` if none is given. With no scope, or unscoped, it raises `NoTenantScope`.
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
