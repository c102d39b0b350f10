"""From a verified token's claims to a statement."""

import json
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

from django.utils.translation import gettext as _

from tenants.core.validation import clean_email
from tenants.errors import Invalid

from ..models import Provider
from ..protocol.token_types import Claims, client_of, is_machine
from .types import UNDATED, MemberStatement, TenantStatement, clean_id, clean_roles, tidy_name

# For each thing that we read, the claims to try in turn.
DEFAULT_CLAIMS: dict[str, list[str]] = {
    "subject": ["sub"],
    "tenantId": ["tid", "tenant_id"],
    "tenantName": ["tenant_name"],
    "email": ["email"],
    "emailVerified": ["email_verified"],
    "name": ["name"],
    "role": ["role"],
    "service": [],
}


def look_up(value: object, path: str) -> object:
    """A claim by its dotted path. A name may itself hold dots, and `*` is an only member."""
    if path == "*" or path.startswith("*."):
        members = list(value.values()) if isinstance(value, dict) else value
        if not (isinstance(members, list) and members):
            return None
        # Several are handed on as they are, for the caller to refuse as ambiguous.
        if len(members) > 1:
            return members
        return members[0] if path == "*" else look_up(members[0], path[2:])
    if not isinstance(value, dict):
        return None
    if path in value:
        return value[path]
    names = sorted((name for name in value if path.startswith(f"{name}.")), key=len, reverse=True)
    found = (look_up(value[name], path[len(name) + 1 :]) for name in names)
    return next((each for each in found if each is not None), None)


def _read(provider: Provider, claims: Claims) -> dict[str, object]:
    """What the provider's mapping finds for each thing that we read, or None."""
    return {
        what: _first(look_up(claims, path) for path in paths)
        for what, paths in {**DEFAULT_CLAIMS, **provider.claims}.items()
    }


def _first(values: Iterable[object]) -> object:
    return next((value for value in values if value not in (None, "")), None)


def gaps_in(provider: Provider, claims: Claims) -> set[str]:
    """What an ID token leaves to ask UserInfo for."""
    found = _filled(provider, claims, {})
    gaps = {
        what for what in ("subject", "tenantId", "email", "name", "role") if found[what] is None
    }
    if any(look_up(claims, path) is None for path in provider.required_claims):
        gaps.add("required")
    return gaps


def _filled(provider: Provider, claims: Claims, user_info: Claims) -> dict[str, object]:
    """UserInfo only fills gaps, and not with what it says of another tenant or address."""
    own, more = _read(provider, claims), _read(provider, user_info)
    tenant = own["tenantId"] = _first([own["tenantId"], provider.default_external_id])
    if None not in (tenant, more["tenantId"]) and _only(tenant) != _only(more["tenantId"]):
        more["role"] = more["tenantName"] = None
    if own["email"] != more["email"]:
        (own if own["email"] is None else more)["emailVerified"] = None
    return {what: _first([own[what], more[what]]) for what in own}


def is_service(provider: Provider, claims: Claims) -> bool:
    found = _read(provider, claims)
    return bool(found["service"]) or is_machine(
        claims, subject=found["subject"], email=found["email"]
    )


def statement_of(
    provider: Provider, claims: Claims, user_info: Claims | None = None
) -> MemberStatement:
    paths = {**DEFAULT_CLAIMS, **provider.claims}
    found = _filled(provider, claims, user_info or {})

    def require(what: str, value: object) -> str:
        if isinstance(value, list | dict) and len(value) > 1:
            message = _("The claim %s has several values, and must have one.")
        elif value in (None, "", [], {}):
            message = _("The token lacks the claim %s.")
        else:
            return clean_id(_only(value), field=what)
        raise Invalid(message % " / ".join(paths[what]))

    shown = _shown(provider, claims, user_info or {})
    client, service = client_of(claims), is_service(provider, claims)
    name, verified, role = found["name"], found["emailVerified"], found["role"]
    subject = require("subject", _first([found["subject"], client if service else None]))
    email = None
    with suppress(Invalid):
        email = clean_email(str(found["email"] or ""))
    return MemberStatement(
        tenant=TenantStatement(
            external_id=require("tenantId", found["tenantId"]),
            at=_issued_at(claims),
            by_token=True,
            name=tidy_name(_only(found["tenantName"])),
        ),
        subject=subject,
        is_service=service,
        subject_is_client=found["subject"] in (None, claims.get("client_id"), claims.get("azp")),
        name=tidy_name(name or client or subject if service else name),
        email=email,
        email_verified=None if verified is None else verified is True or verified == "true",
        roles=None if role is None else clean_roles(role),
        shown_claims=shown,
    )


def _only(value: object) -> object:
    """A list of one stands for its item, and an object with one key for that key."""
    return next(iter(value)) if isinstance(value, list | dict) and len(value) == 1 else value


def claim_text(value: object) -> str | None:
    """A text as it is, and a whole number or a truth value as JSON writes it."""
    if isinstance(value, str):
        return value
    return json.dumps(value) if isinstance(value, int) else None


def _shown(provider: Provider, *sources: Claims) -> dict[str, list[str]]:
    """Those of the required values that the token has. It needs one for each claim."""
    shown = {}
    for path, allowed in provider.required_claims.items():
        found = _first(look_up(claims, path) for claims in sources)
        held = {claim_text(each) for each in (found if isinstance(found, list | dict) else [found])}
        shown[path] = [value for value in allowed if value in held]
        if not shown[path]:
            raise Invalid(_("The claim %s lacks a value that is required here.") % path)
    return shown


def _issued_at(claims: Claims) -> datetime:
    seconds = claims.get("iat", 0)
    return datetime.fromtimestamp(float(seconds), UTC) if int(seconds) > 0 else UNDATED
