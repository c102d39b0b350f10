"""From a signed-in user or a bearer token to an actor. Always read from the primary database."""

import re
from datetime import timedelta
from typing import Any, NoReturn

from django.contrib import auth
from django.contrib.auth.base_user import AbstractBaseUser
from django.db import DEFAULT_DB_ALIAS
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from tenants.access import Actor, renewed
from tenants.access.actors import Authenticator, authenticators
from tenants.changes.origins import lapsed
from tenants.errors import Unauthenticated
from tenants.isolation import tenant_scope, unscoped

from ..credentials.actors import person, service
from ..models import Identity, PersonalToken, ServiceToken, Token
from ..services.accounts import account_of
from .token_lookup import find_personal_token

_TOKEN = re.compile(r"(tn[ps]_)([0-9a-f]{32})[0-9a-f]{64}")
# A token's last use is written this seldom, so that reads stay reads.
LAST_USE_PRECISION = timedelta(hours=1)


def _read_user(user: AbstractBaseUser, request: HttpRequest | None) -> Actor:
    account = account_of(user)
    if not account.is_local:  # whatever name or password the project has given its user
        send_to_provider(request)
    return person(account, via="admin" if request else "api")


def send_to_provider(request: HttpRequest | None) -> NoReturn:
    """End a session for which no provider vouches."""
    if request is not None and hasattr(request, "session"):
        auth.logout(request)
    raise Unauthenticated(_("Sign in through your identity provider."))


def _read_token(text: str) -> Actor | None:
    if not (match := _TOKEN.fullmatch(text)):
        return None
    read = _read_personal if match[1] == PersonalToken.prefix else _read_service
    return read(match[2], text)


def _read_personal(uuid: str, text: str) -> Actor | None:
    token = find_personal_token(uuid)
    if token is None or not token.admits(text) or not token.account.user.is_active:
        return None
    _note_use(token)
    origin = {"issuer": token.issuer, "bound_tenant_uuid": token.bound_tenant_uuid}
    return renewed(person(token.account, **origin, **_described(token)))


def _read_service(uuid: str, text: str) -> Actor | None:
    tokens = ServiceToken.objects.using(DEFAULT_DB_ALIAS).select_related("identity")
    live = tokens.filter(
        ~lapsed(ServiceToken, personal=True), ~lapsed(Identity, "identity"), pk=uuid
    )
    with unscoped(reason="a service token is found before its tenant is known"):
        token = next(iter(live), None)
    if token is None or not token.admits(text):
        return None
    with tenant_scope(token.tenant_id):
        _note_use(token)
    return service(token.identity, **_described(token))


def _described(token: Token) -> dict[str, Any]:
    return {"client": f"token:{token.pk}", "token_uuid": token.pk, "expires_at": token.expires_at}


def _note_use(token: Token) -> None:
    now = timezone.now()
    if token.last_used_at is None or token.last_used_at < now - LAST_USE_PRECISION:
        type(token)._default_manager.filter(pk=token.pk).update(last_used_at=now)


authenticators.add(Authenticator(read_token=_read_token, read_user=_read_user), order=0)
