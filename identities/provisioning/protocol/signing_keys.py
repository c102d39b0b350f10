"""A provider's signing keys: inline, or fetched and kept."""

import logging
import time
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

import jwt
from django.db import DEFAULT_DB_ALIAS, connection, transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from tenants.errors import Invalid

from ..models import Provider
from .http_client import ProviderUnavailable, fetch_json

logger = logging.getLogger("tenantry.provisioning")

# Each algorithm's type of key, and its curves.
ALGORITHMS: dict[str, tuple[str, tuple[str | None, ...]]] = {
    "RS256": ("RSA", (None,)),
    "PS256": ("RSA", (None,)),
    "ES256": ("EC", ("P-256",)),
    "EdDSA": ("OKP", ("Ed25519", "Ed448")),
}
MIN_RSA_BITS = 2048
MAX_KEYS = 50
FRESH_FOR = timedelta(minutes=10)
USABLE_FOR = timedelta(hours=24)
RETRY_AFTER = timedelta(seconds=10)

_PUBLIC_PARTS = ("kty", "kid", "alg", "crv", "n", "e", "x", "y")
_CACHE_FIELDS = ["fetched_jwks", "keys_fetched_at", "keys_tried_at", "keys_error"]
# Under ATOMIC_REQUESTS a refusal rolls back the note of a fetch, so each process keeps its own:
# by provider, the state that it last fetched from, when, and the outcome.
_attempts: dict[UUID, tuple[object, float, dict[str, object]]] = {}


def public_key(jwk: dict[str, Any], algorithm: str) -> Any:
    """The key, if it may check signatures of this algorithm. Otherwise None."""
    kind, curves = ALGORITHMS[algorithm]
    if jwk.get("kty") != kind or jwk.get("crv") not in curves:
        return None
    if jwk.get("alg", algorithm) != algorithm:
        return None
    try:
        key = jwt.PyJWK(jwk, algorithm).key
    except (jwt.PyJWTError, ValueError, TypeError, KeyError):
        return None
    return None if kind == "RSA" and key.key_size < MIN_RSA_BITS else key


def clean_jwks(document: object) -> dict[str, Any]:
    """The keys of a set that we can use. Providers list others beside them, as for encryption."""
    listed = document.get("keys") if isinstance(document, dict) else None
    if not (isinstance(listed, list) and all(isinstance(jwk, dict) for jwk in listed)):
        raise Invalid(_('A key set is a JSON object with a list of "keys".'), field="jwks")
    if len(listed) > MAX_KEYS:
        raise Invalid(_("A key set may have at most %d keys.") % MAX_KEYS, field="jwks")
    if any("d" in jwk or "k" in jwk for jwk in listed):
        raise Invalid(_("The key set holds a private key. Give only public ones."), field="jwks")
    public = [
        {part: jwk[part] for part in _PUBLIC_PARTS if jwk.get(part) is not None}
        for jwk in listed
        if jwk.get("use", "sig") == "sig"
    ]
    usable = [jwk for jwk in public if any(public_key(jwk, each) for each in ALGORITHMS)]
    if not usable:
        message = _("The key set has no signing key for %s. An RSA key needs 2048 bits.")
        raise Invalid(message % ", ".join(ALGORITHMS), field="jwks")
    return {"keys": usable}


def current_keys(provider: Provider) -> list[dict[str, Any]]:
    if provider.jwks is not None:
        return list(provider.jwks["keys"])
    if not _within(provider.keys_fetched_at, FRESH_FOR):
        _refresh(provider, wait=not _within(provider.keys_fetched_at, USABLE_FOR))
    if not (provider.fetched_jwks and _within(provider.keys_fetched_at, USABLE_FOR)):
        raise _unavailable(provider)
    return list(provider.fetched_jwks["keys"])


def keys_after_miss(provider: Provider) -> list[dict[str, Any]]:
    """For a token that no known key fits: the provider may have a new one."""
    if provider.jwks is not None:
        return []
    _refresh(provider, wait=True, missed=True)
    if provider.keys_error or not provider.fetched_jwks:
        raise _unavailable(provider)
    return list(provider.fetched_jwks["keys"])


def fetch_keys(provider: Provider, *, missed: bool = False) -> None:
    """Fetch now, and note the outcome on the provider."""
    try:
        provider.fetched_jwks = clean_jwks(fetch_json(provider.jwks_url))
        provider.keys_fetched_at, provider.keys_error = timezone.now(), ""
    except (ProviderUnavailable, Invalid) as refusal:
        provider.keys_error = refusal.detail
        logger.warning("The keys of %s could not be fetched: %s", provider.slug, refusal.detail)
    if missed or provider.keys_error:
        provider.keys_tried_at = timezone.now()
    # The address may have been changed meanwhile, and these keys are the old one's.
    _unchanged(provider).update(**_cached(provider))


def forget_keys(provider: Provider) -> None:
    provider.fetched_jwks = provider.keys_fetched_at = provider.keys_tried_at = None
    provider.keys_error = ""


def _refresh(provider: Provider, *, wait: bool, missed: bool = False) -> None:
    """Of the requests that find the keys wanting at one time, one fetches them."""
    if _within(provider.keys_tried_at, RETRY_AFTER):
        return
    seen = _cache_state(provider)
    lock = "pg_advisory_xact_lock" if wait else "pg_try_advisory_xact_lock"
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(f"SELECT {lock}(hashtextextended(%s, 0))", [f"keys:{provider.pk}"])
        if cursor.fetchone()[0] is False:
            return
        vars(provider).update(_unchanged(provider).values(*_CACHE_FIELDS).first() or {})
        if _cache_state(provider) != seen:
            return
        tried_from, when, outcome = _attempts.get(provider.pk, (None, 0.0, {}))
        if tried_from == seen and time.monotonic() - when < RETRY_AFTER.total_seconds():
            vars(provider).update(outcome)
            _unchanged(provider).update(**outcome)
        else:
            fetch_keys(provider, missed=missed)
            _attempts[provider.pk] = (seen, time.monotonic(), _cached(provider))


def _unchanged(provider: Provider) -> QuerySet[Provider]:
    rows = Provider.objects.using(DEFAULT_DB_ALIAS)
    return rows.filter(pk=provider.pk, jwks_url=provider.jwks_url)


def _cached(provider: Provider) -> dict[str, object]:
    return {name: getattr(provider, name) for name in _CACHE_FIELDS}


def _cache_state(provider: Provider) -> tuple[object, ...]:
    return provider.jwks_url, provider.keys_fetched_at, provider.keys_tried_at


def _within(moment: datetime | None, period: timedelta) -> bool:
    return moment is not None and moment > timezone.now() - period


def _unavailable(provider: Provider) -> ProviderUnavailable:
    message = _("The keys of the identity provider %(slug)s could not be fetched. %(cause)s")
    return ProviderUnavailable(message % {"slug": provider.slug, "cause": provider.keys_error})
