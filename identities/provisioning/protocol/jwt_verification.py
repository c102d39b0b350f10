"""Checks a JWT against its provider."""

import time
from typing import Any

import jwt
from django.db import DEFAULT_DB_ALIAS
from django.utils.translation import gettext as _

from tenants.core.validation import is_storable
from tenants.errors import Unauthenticated

from ..models import Provider
from .signing_keys import ALGORITHMS, current_keys, keys_after_miss, public_key
from .token_types import Claims

# How far a provider's clock may run ahead of ours. An expiry gets no such grace.
LEEWAY_SECONDS = 60


class InvalidToken(Unauthenticated):
    """A token that its provider did sign, so that its holder may be told what is wrong."""

    code = "invalid-token"


def provider_of(issuer: object) -> Provider | None:
    if not (isinstance(issuer, str) and is_storable(issuer)):
        return None
    enabled = Provider.objects.using(DEFAULT_DB_ALIAS).filter(issuer=issuer, is_enabled=True)
    return next(iter(enabled), None)


def claimed_issuer(token: str) -> object:
    try:
        return jwt.decode(token, options={"verify_signature": False}).get("iss")
    except (jwt.PyJWTError, ValueError, RecursionError):
        return None


def verified_claims(provider: Provider, token: str, *, audience: str) -> Claims | None:
    """None unless one of the provider's keys signed the token."""
    try:
        header = jwt.get_unverified_header(token)
    except (jwt.PyJWTError, ValueError, RecursionError):
        return None
    algorithm = header.get("alg")
    if not isinstance(algorithm, str) or algorithm not in ALGORITHMS:
        return None
    fetched_at = provider.keys_fetched_at
    for source in (current_keys, keys_after_miss):
        known = source(provider)
        named = [jwk for jwk in known if jwk.get("kid") == header.get("kid")]
        # Where either side names no key, any may be the one.
        for jwk in named or [jwk for jwk in known if not (jwk.get("kid") and header.get("kid"))]:
            key = public_key(jwk, algorithm)
            if key and (claims := _decode(provider, token, key, algorithm, audience)):
                return claims
        if provider.keys_fetched_at != fetched_at:
            break
    return None


def _decode(
    provider: Provider, token: str, key: Any, algorithm: str, audience: str
) -> Claims | None:
    try:
        claims: Claims = jwt.decode(
            token,
            key,
            algorithms=[algorithm],
            audience=audience,
            issuer=[provider.issuer],
            leeway=LEEWAY_SECONDS,
            options={"require": ["iss", "aud", "exp"], "verify_sub": False, "verify_jti": False},
        )
        if float(claims["exp"]) <= time.time():
            raise jwt.ExpiredSignatureError
    except jwt.InvalidSignatureError:
        return None
    except jwt.ExpiredSignatureError:
        raise InvalidToken(_("The token has expired.")) from None
    except jwt.ImmatureSignatureError:
        raise InvalidToken(_("The token is not valid yet.")) from None
    except jwt.InvalidAudienceError:
        raise InvalidToken(_("The token is meant for another audience.")) from None
    except jwt.MissingRequiredClaimError as error:
        raise InvalidToken(_("The token lacks the claim %s.") % error.claim) from None
    except (jwt.PyJWTError, ValueError, TypeError, OverflowError):
        return None
    return claims
