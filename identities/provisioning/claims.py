"""From a verified token's claims to a statement."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from django.utils.translation import gettext as _

from tenants.errors import Invalid
from tenants.validation import clean_email

from .models import Provider
from .statements import UNDATED, MemberStatement, TenantStatement, clean_id, clean_roles, tidy_name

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


def look_up(value: Any, path: str) -> Any:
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


def statement_of(provider: Provider, claims: dict[str, Any]) -> MemberStatement:
    paths = {**DEFAULT_CLAIMS, **provider.claims}

    def read(what: str) -> Any:
        found = (look_up(claims, path) for path in paths[what])
        return next((value for value in found if value not in (None, "")), None)

    def require(what: str, value: Any) -> str:
        if isinstance(value, list | dict) and len(value) > 1:
            message = _("The claim %s has several values, and must have one.")
        elif value in (None, "", [], {}):
            message = _("The token lacks the claim %s.")
        else:
            return clean_id(_only(value), field=what)
        raise Invalid(message % " / ".join(paths[what]))

    client = claims.get("client_id") or claims.get("azp")
    subject, tenant, role = read("subject"), read("tenantId"), read("role")
    is_service = bool(read("service")) or _is_client_credentials(claims, client, subject)
    subject = require("subject", client if is_service and subject is None else subject)
    email = None
    with suppress(Invalid):
        email = clean_email(str(read("email") or ""))
    verified = read("emailVerified")
    name = read("name")
    return MemberStatement(
        tenant=TenantStatement(
            external_id=require(
                "tenantId", provider.default_external_id if tenant is None else tenant
            ),
            at=_issued_at(claims),
            by_token=True,
            name=tidy_name(_only(read("tenantName"))),
        ),
        subject=subject,
        is_service=is_service,
        name=tidy_name(name or client or subject if is_service else name),
        email=email,
        email_verified=None if verified is None else verified is True or verified == "true",
        roles=None if role is None else clean_roles(role),
    )


def _only(value: Any) -> Any:
    """A list of one stands for its item, and an object with one key for that key."""
    return next(iter(value)) if isinstance(value, list | dict) and len(value) == 1 else value


def _is_client_credentials(claims: dict[str, Any], client: Any, subject: Any) -> bool:
    """No standard claim says so. These are the marks that providers put on such a token."""
    grant = str(claims.get("gty") or claims.get("grant_type")).replace("-", "_")
    return (
        grant == "client_credentials"
        or claims.get("idtyp") == "app"
        or str(claims.get("sub")).endswith("@clients")
        or (client is not None and claims.get("sub", subject or client) == client)
        or claims.get("preferred_username") == f"service-account-{client}".lower()
    )


def _issued_at(claims: dict[str, Any]) -> datetime:
    seconds = claims.get("iat", 0)
    return datetime.fromtimestamp(float(seconds), UTC) if int(seconds) > 0 else UNDATED
