"""Fetches and caches a provider's OpenID configuration."""

import hashlib
from contextlib import suppress
from typing import Any

from django.core.cache import cache
from django.utils.translation import gettext as _

from tenants.errors import Invalid

from .http_client import ProviderUnavailable, clean_url, fetch_json, is_loopback
from .signing_keys import FRESH_FOR, RETRY_AFTER

# How a client presents its secret.
BASIC, POST = "client_secret_basic", "client_secret_post"

_ADDRESSES = ("authorization_endpoint", "token_endpoint", "jwks_uri")


def discover(issuer: str) -> dict[str, Any]:
    """Return the provider's endpoints. A failure is cached too, since anyone can cause a fetch."""
    key = "tenantry-openid-configuration:" + hashlib.sha256(issuer.encode()).hexdigest()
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
    found: dict[str, Any] = {name: _address(document, name) for name in _ADDRESSES}
    with suppress(Invalid):
        found["userinfo_endpoint"] = _address(document, "userinfo_endpoint")
    listed = document.get("token_endpoint_auth_methods_supported")
    methods = [method for method in (POST, BASIC) if isinstance(listed, list) and method in listed]
    found["secret_methods"] = methods or [BASIC, POST]
    return found


def _address(document: dict[str, Any], name: str) -> str:
    if not isinstance(url := document.get(name), str):
        raise Invalid(_("It has no %s.") % name)
    url = clean_url(url, field=name)
    if is_loopback(url) and not is_loopback(document["issuer"]):
        raise Invalid(_("Its %s points at this machine.") % name)
    return url
