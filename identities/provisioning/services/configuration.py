"""Validates the configuration of a provider, field by field."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from django.utils.translation import gettext as _

from tenants.core.validation import clean_name, clean_text
from tenants.errors import Invalid
from tenants.isolation.scopes import TenantRef, uuid_of
from tenants.models import Tenant
from tenants.services.creation import check_parent

from ..models import MAX_ID_LENGTH
from ..protocol.http_client import clean_url
from ..protocol.signing_keys import clean_jwks
from ..statements.claims import DEFAULT_CLAIMS, claim_text
from ..statements.types import MAX_ROLES, clean_id

SLUG = r"[a-z0-9][a-z0-9_-]{0,49}"
MAX_ALTERNATIVES = 20
SECRET_FIELDS = ("webhook_secret", "client_secret")

# A key of `claims` may also be written as the default claim that it replaces.
_CLAIM_KEYS = {claim: key for key, claims in DEFAULT_CLAIMS.items() for claim in claims}

_line = partial(clean_text, max_length=MAX_ID_LENGTH)


def _slug(slug: str) -> str:
    if not re.fullmatch(SLUG, slug):
        message = _("A slug has up to 50 lower-case letters, digits, hyphens and underscores.")
        raise Invalid(message, field="slug")
    return slug


def _parent(parent: TenantRef | None) -> Tenant | None:
    if parent is None:
        return None
    if (tenant := Tenant.objects.filter(pk=uuid_of(parent)).first()) is None:
        raise Invalid(_("There is no such tenant."), field="parent")
    check_parent(tenant)
    return tenant


def _table(table: object, *, field: str) -> dict[str, list[str]]:
    """An object whose values are each a text or a list of texts. They are kept as lists."""
    if not isinstance(table, dict) or len(table) > MAX_ROLES:
        raise Invalid(_("Give an object of at most %d entries.") % MAX_ROLES, field=field)
    cleaned = {}
    for key, value in table.items():
        texts = [value] if isinstance(value, str) else value
        is_list = isinstance(texts, list) and len(texts) <= MAX_ALTERNATIVES
        if not (is_list and all(isinstance(text, str) for text in texts)):
            message = _("%(key)r takes a text, or a list of at most %(limit)d.")
            raise Invalid(message % {"key": key[:100], "limit": MAX_ALTERNATIVES}, field=field)
        name = _line(key, field=field, required=True)
        cleaned[name] = [_line(text, field=field, required=True) for text in texts]
    return cleaned


def _claims(claims: object) -> dict[str, list[str]]:
    given = _table(claims, field="claims")
    cleaned = {_CLAIM_KEYS.get(key, key): paths for key, paths in given.items()}
    if len(cleaned) < len(given):
        raise Invalid(_("A claim is listed twice, under two of its names."), field="claims")
    if unknown := set(cleaned) - set(DEFAULT_CLAIMS):
        names = {"key": min(unknown), "known": ", ".join(DEFAULT_CLAIMS)}
        raise Invalid(_("%(key)r is not one of: %(known)s.") % names, field="claims")
    return cleaned


def _required_claims(required: object) -> dict[str, list[str]]:
    if isinstance(required, dict):
        lists = {path: v if isinstance(v, list) else [v] for path, v in required.items()}
        required = {path: [claim_text(v) for v in values] for path, values in lists.items()}
    cleaned = _table(required, field="required_claims")
    for path, values in cleaned.items():
        if not values:
            raise Invalid(_("Give at least one value for %r.") % path, field="required_claims")
    return cleaned


def _role_groups(role_groups: object) -> dict[str, list[str]]:
    cleaned = _table(role_groups, field="role_groups")
    if len({role.casefold() for role in cleaned}) < len(cleaned):
        raise Invalid(_("A role is listed twice. Case makes no difference."), field="role_groups")
    return cleaned


def _scopes(scopes: str) -> str:
    words = dict.fromkeys(["openid", *scopes.replace(",", " ").split()])
    return _line(" ".join(words), field="scopes")


CLEANERS: dict[str, Callable[[Any], Any]] = {
    "slug": _slug,
    "name": clean_name,
    "issuer": partial(_line, field="issuer", required=True),
    "audience": partial(_line, field="audience", required=True),
    "jwks_url": lambda url: clean_url(url, field="jwks_url") if url else "",
    "jwks": lambda jwks: None if jwks is None else clean_jwks(jwks),
    "is_enabled": bool,
    "is_trusted": bool,
    "parent": _parent,
    "default_external_id": lambda id: clean_id(id, field="default_external_id") if id else "",
    "claims": _claims,
    "required_claims": _required_claims,
    "role_groups": _role_groups,
    "webhook_secret": lambda secret: _line(secret or "", field="webhook_secret"),
    "client_id": lambda id: _line(id or "", field="client_id"),
    "client_secret": lambda secret: _line(secret or "", field="client_secret"),
    "scopes": _scopes,
    "is_listed": bool,
}
