"""A provider's OpenID configuration."""

import hashlib
from typing import Any

from django.core.cache import cache
from django.utils.translation import gettext as _

from tenants.errors import Invalid

from .fetching import ProviderUnavailable, clean_url, fetch_json, is_loopback
from .keys import FRESH_FOR, RETRY_AFTER

_ADDRESSES = ("authorization_endpoint", "token_endpoint", "jwks_uri")


def discover(issuer: str) -> dict[str, Any]:
    """A failure is kept too, since anyone can press the button that asks."""
    key = "tenantry-discovery:" + hashlib.sha256(issuer.encode()).hexdigest()
    found = cache.get(key)
    if found is None:
        try:
            found, period = _fetch(issuer), FRESH_FOR
        except (ProviderUnavailable, Invalid) as refusal:
            found, period = refusal.detail, RETRY_AFTER
        cache.set(key, found, period.total_seconds())
    if isinstance(found, str):
        message = _("The identity provider's configuration could not be fetched. %s")
        raise ProviderUnavailable(message % found, field="issuer")
    return dict(found)


def _fetch(issuer: str) -> dict[str, Any]:
    base = clean_url(issuer, field="issuer").rstrip("/")
    document = fetch_json(f"{base}/.well-known/openid-configuration")
    if document.get("issuer") != issuer:
        raise Invalid(_("It names another issuer: %r.") % str(document.get("issuer"))[:200])
    found: dict[str, Any] = {}
    for name in _ADDRESSES:
        if not isinstance(url := document.get(name), str):
            raise Invalid(_("It has no %s.") % name)
        found[name] = clean_url(url, field=name)
        if is_loopback(url) and not is_loopback(issuer):
            raise Invalid(_("Its %s points at this machine.") % name)
    methods = document.get("token_endpoint_auth_methods_supported")
    found["takes_secret_in_body"] = isinstance(methods, list) and "client_secret_post" in methods
    return found
