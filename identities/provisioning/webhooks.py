"""Checks the signature of a provider's webhook, and turns its events into statements."""

import hashlib
import hmac
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_variables
from standardwebhooks.webhooks import Webhook, WebhookVerificationError

from tenants.core.validation import clean_email
from tenants.encryption import unseal
from tenants.errors import Invalid, Refusal, TooLarge
from tenants.services.attributes import clean_attributes

from .models import Provider
from .services import accept_member_statement, accept_tenant_statement
from .statements.types import (
    UNDATED,
    MemberStatement,
    TenantStatement,
    clean_id,
    clean_roles,
    tidy_name,
)

MAX_EVENTS = 200
# The later timestamp wins, so one from a wrong clock would hold off every removal after it.
MAX_AHEAD = timedelta(hours=24)

_TENANT_EVENTS = ("TENANT_CREATED", "TENANT_UPDATED")
_REMOVAL = "TENANT_USER_DELETED"
_MEMBER_EVENTS = ("TENANT_USER_CREATED", "TENANT_USER_UPDATED", _REMOVAL)
# As seconds this is past the year 5000; as milliseconds it is 1973.
_MILLISECONDS_FROM = 10**11

Statement = TenantStatement | MemberStatement


@sensitive_variables()
def is_signed(provider: Provider, body: bytes, headers: Mapping[str, str]) -> bool:
    if not (secret := unseal(provider, "webhook_secret")):
        return False
    if given := headers.get("x-webhook-signature"):
        expected = hmac.new(secret.encode(), body, hashlib.sha256).hexdigest()
        digits = given.strip().lower().removeprefix("sha256=")
        if digits.isascii() and hmac.compare_digest(expected, digits):
            return True
    # Senders take the secret as base64, as the standard has it, or else as the bytes it is.
    forms: list[str | bytes] = [secret.encode()]
    if re.fullmatch(r"(whsec_)?[A-Za-z0-9+/]{2,}={0,2}", secret):
        forms.append(secret)
    return any(_is_standard(form, body, headers) for form in forms)


@sensitive_variables()
def _is_standard(secret: str | bytes, body: bytes, headers: Mapping[str, str]) -> bool:
    try:
        Webhook(secret).verify(body, dict(headers), json_parse=False)
    except (WebhookVerificationError, ValueError):
        return False
    return True


def accept_delivery(*, provider: Provider, payload: object) -> None:
    """Check every event, then apply each by itself, so that one refused holds up no other."""
    refusals = []
    for said in statements_in(payload):
        try:
            if isinstance(said, MemberStatement):
                accept_member_statement(provider=provider, said=said)
            else:
                accept_tenant_statement(provider=provider, said=said)
        except Refusal as refusal:
            refusals.append(refusal)
    if refusals:
        raise refusals[0]


def statements_in(payload: object) -> list[Statement]:
    payload = _object(payload, "body")
    events = payload.get("events", [payload])
    if not isinstance(events, list):
        raise Invalid(_("The events must be a list."), field="events")
    if len(events) > MAX_EVENTS:
        raise TooLarge(_("A delivery may hold at most %d events.") % MAX_EVENTS)
    statements = []
    for position, event in enumerate(events, 1):
        try:
            statements.append(_statement(_object(event, "event"), payload.get("timestamp")))
        except Invalid as refusal:
            where = {"position": position, "cause": refusal.detail}
            raise Invalid(_("Event %(position)d: %(cause)s") % where) from None
    return [said for said in statements if said]


def _statement(event: dict[str, Any], delivery_time: object) -> Statement | None:
    kind = event.get("event") or event.get("type")
    if not isinstance(kind, str):
        raise Invalid(_("It has no event or type."))
    if kind not in (*_TENANT_EVENTS, *_MEMBER_EVENTS):
        return None
    at, data = _time(event.get("timestamp", delivery_time)), _object(event.get("data"), "data")
    if kind in _TENANT_EVENTS:
        return _tenant(data, at, "id")
    tenant = {"id": data.get("tenantId"), **_object(data.get("tenant") or {}, "tenant")}
    if data.get("tenantId") is not None and str(data["tenantId"]) != str(tenant["id"]):
        raise Invalid(_("Its tenant.id and its tenantId differ."))
    subject = clean_id(data.get("id"), field="id")
    if kind == _REMOVAL:
        # Nothing else in it matters, so nothing else in it may hold a removal up.
        named = _tenant({"id": tenant["id"]}, at, "tenantId")
        return MemberStatement(tenant=named, subject=subject, removed=True)
    return MemberStatement(
        tenant=_tenant(tenant, at, "tenantId"),
        subject=subject,
        name=tidy_name(data.get("name")),
        email=clean_email(str(data["email"])) if data.get("email") else None,
        email_verified=_flag(data, "emailVerified"),
        roles=clean_roles(data["role"]) if "role" in data else None,
        enabled=_flag(data, "enabled"),
    )


def _tenant(data: dict[str, Any], at: datetime, id_field: str) -> TenantStatement:
    return TenantStatement(
        external_id=clean_id(data.get("id"), field=id_field),
        at=at,
        name=tidy_name(data.get("name")),
        attributes=clean_attributes({k: v for k, v in data.items() if k not in ("id", "name")}),
    )


def _object(value: object, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Invalid(_("The %s must be a JSON object.") % name)
    return value


def _flag(data: dict[str, Any], name: str) -> bool | None:
    value = data.get(name)
    if value is not None and not isinstance(value, bool):
        raise Invalid(_("%s must be true or false.") % name)
    return value


def _time(value: object) -> datetime:
    try:
        if isinstance(value, str) and not re.fullmatch(r"[0-9.]+", value):
            at = datetime.fromisoformat(value)
            at = at.astimezone(UTC) if at.tzinfo else at.replace(tzinfo=UTC)
        else:
            number = float(str(value))
            unit = "milliseconds" if number >= _MILLISECONDS_FROM else "seconds"
            at = UNDATED + timedelta(**{unit: number})
    except (ValueError, OverflowError):
        message = _("The timestamp must be ISO 8601, or Unix seconds or milliseconds.")
        raise Invalid(message) from None
    if at > timezone.now() + MAX_AHEAD:
        raise Invalid(_("The timestamp lies more than a day ahead."))
    return at
