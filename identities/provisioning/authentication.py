"""From a provider's token, or a sign-in through it, to an actor. Read from the primary database.

Such an actor is bound to the one tenant that the provider named, and is judged afresh each time.
"""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any, TypedDict
from uuid import UUID

import jwt
from django.db import DEFAULT_DB_ALIAS
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from identities.authentication.readers import send_to_provider
from identities.credentials.actors import person, service
from identities.models import Account, Identity
from tenants.access import Actor
from tenants.access.actors import Authenticator, authenticators
from tenants.conf import setting
from tenants.errors import Conflict, Forbidden, Invalid
from tenants.isolation import tenant_scope

from .models import ExternalAccount, ExternalMember, Provider
from .protocol.jwt_verification import InvalidToken, claimed_issuer, provider_of, verified_claims
from .protocol.token_types import Claims, client_of, require_access_token
from .services.members import accept_member_statement
from .statements import merging
from .statements.claims import is_service, statement_of

SESSION_KEY = "tenantry_provider_sign_in"


def _read_jwt(token: str) -> Actor | None:
    provider = provider_of(claimed_issuer(token))
    claims = provider and verified_claims(provider, token, audience=provider.audience)
    if not (provider and claims):
        return None
    to_client = claims["aud"] in (provider.client_id, [provider.client_id])
    for_sign_in = to_client and not is_service(provider, claims)
    try:
        require_access_token(jwt.get_unverified_header(token), claims, for_sign_in=for_sign_in)
    except Invalid as refusal:
        raise InvalidToken(refusal.detail) from None
    return actor_for_claims(provider, claims)


def actor_for_claims(provider: Provider, claims: Claims, user_info: Claims | None = None) -> Actor:
    """Whom verified claims stand for. What is missing here is made first."""
    try:
        said = statement_of(provider, claims, user_info)
    except Invalid as refusal:
        raise InvalidToken(refusal.detail) from None
    try:
        member, account = accept_member_statement(provider=provider, said=said)
    except (Conflict, Invalid) as refusal:
        message = _("Your tenant cannot be set up here. %s") % refusal.detail
        raise Forbidden(message, code=refusal.code) from None
    if member.place.is_deleted:
        raise Forbidden(_("Your tenant has been deleted."), code="tenant-deleted")
    if not (member.identity_uuid and member.outlives_removal(said.at)):
        raise InvalidToken(_("This token is from before you were removed from your tenant."))
    if not merging.is_enabled(member) or (account and not account.user.is_active):
        raise InvalidToken(_("Your access has been disabled."))
    client = str(client_of(claims) or "")[:200]
    credential = {"issuer": provider.issuer, "client": client if client.isprintable() else ""}
    tenant_uuid = member.place.tenant_id
    assert tenant_uuid
    if account is None:
        with tenant_scope(tenant_uuid):
            identity = Identity.objects.using(DEFAULT_DB_ALIAS).filter(pk=member.identity_uuid)
            if (found := identity.first()) is None:
                raise InvalidToken(_("Your access has been disabled."))
        return service(found, **credential)
    bounds = {"bound_tenant_uuid": tenant_uuid, "trusted": provider.is_trusted}
    return _tied_to_user(person(account, **bounds, **credential))


def _tied_to_user(actor: Actor) -> Actor:
    """So that code which asks about `request.user`, not the request, gets no wider an actor."""
    if actor.user is not None:
        actor.user._tenantry_sign_in = actor
    return actor


def _vouched_for(actor: Actor, since: datetime | None = None) -> Actor | None:
    members = ExternalMember.objects.using(DEFAULT_DB_ALIAS).filter(
        place__provider__issuer=actor.issuer,
        place__provider__is_enabled=True,
        place__tenant__isnull=False,
        place__tenant=actor.bound_tenant_uuid,
        identity_uuid__isnull=False,
    )
    if actor.is_person:
        own = ExternalAccount.objects.filter(
            provider__issuer=actor.issuer, account=actor.account_uuid
        )
        members = members.filter(is_service=False, subject__in=own.values("subject"))
    else:
        members = members.filter(identity_uuid=actor.identity_uuid)
    member = members.select_related("place__provider").first()
    if member is None or not merging.is_enabled(member):
        return None
    if not member.place.provider.is_met_by(member.shown_claims):
        return None
    if since and not member.outlives_removal(since):
        return None
    trusted = actor.is_person and member.place.provider.is_trusted
    return _tied_to_user(replace(actor, trusted=trusted))


class _SessionSignIn(TypedDict):
    """What the session keeps under SESSION_KEY."""

    user: str
    issuer: str
    tenant: str
    at: float


def remember_sign_in(request: HttpRequest, actor: Actor) -> None:
    """Call before signing the user in, so that the session is never without its bounds."""
    sign_in: _SessionSignIn = {
        "user": str(actor.user.pk),
        "issuer": actor.issuer,
        "tenant": str(actor.bound_tenant_uuid),
        "at": timezone.now().timestamp(),
    }
    request.session[SESSION_KEY] = sign_in


def _read_user(user: Any, request: HttpRequest | None) -> Actor | None:
    """None leaves the user to the built-in reader, whose actor has no bounds."""
    if known := getattr(user, "_tenantry_sign_in", None):
        return known
    sign_in = getattr(request, "session", {}).get(SESSION_KEY)
    if not (sign_in and sign_in["user"] == str(user.pk)):
        return None
    return _resumed(user, sign_in) or send_to_provider(request)


def _resumed(user: Any, sign_in: _SessionSignIn) -> Actor | None:
    at = datetime.fromtimestamp(sign_in["at"], UTC)
    account = Account.objects.using(DEFAULT_DB_ALIAS).filter(user=user.pk).first()
    if account is None or timezone.now() - at > timedelta(hours=setting("PROVIDER_SESSION_HOURS")):
        return None
    account.user = user
    bounds = {"issuer": sign_in["issuer"], "bound_tenant_uuid": UUID(sign_in["tenant"])}
    return _vouched_for(person(account, via="admin", **bounds), at)


authenticators.add(Authenticator(read_token=_read_jwt, read_user=_read_user, renew=_vouched_for))
