"""From a signed-in user or a bearer token to an actor. Always read from the primary database."""

import re
from datetime import timedelta
from functools import cache
from typing import Any, cast

from django.contrib.auth import get_user_model
from django.db import DEFAULT_DB_ALIAS, connection
from django.http import HttpRequest
from django.utils import timezone

from tenants.access import Actor, ActorKind, register_token_reader, register_user_reader, renewed
from tenants.isolation import tenant_scope, unscoped
from tenants.origins import lapsed

from .models import Account, Identity, PersonalToken, ServiceToken, Token
from .services.accounts import account_of

_TOKEN = re.compile(r"(tn[ps]_)([0-9a-f]{32})[0-9a-f]{64}")
# A token's last use is written this seldom, so that reads stay reads.
LAST_USE_PRECISION = timedelta(hours=1)
_JOINED: dict[str, tuple[Any, list[str]]] = {
    alias: (model, [field.attname for field in model._meta.fields])
    for alias, model in (("t", PersonalToken), ("a", Account))
}


def person(account: Account, **credential: Any) -> Actor:
    """The actor for an account. The keywords describe its credential, as on `Actor`."""
    return Actor(
        kind=ActorKind.PERSON,
        label=str(account),
        account_uuid=account.pk,
        user=account.user,
        **credential,
    )


def service(identity: Identity, **credential: Any) -> Actor:
    return Actor(
        kind=ActorKind.SERVICE,
        label=identity.name,
        identity_uuid=identity.pk,
        bound_tenant_uuid=identity.tenant_id,
        trusted=False,
        **credential,
    )


@register_user_reader
def _read_user(user: Any, request: HttpRequest | None) -> Actor:
    return person(account_of(user), via="admin" if request else "api")


@register_token_reader
def _read_token(text: str) -> Actor | None:
    if not (match := _TOKEN.fullmatch(text)):
        return None
    read = _read_personal if match[1] == PersonalToken.prefix else _read_service
    return read(match[2], text)


def _read_personal(uuid: str, text: str) -> Actor | None:
    token = _personal_token(uuid)
    if token is None or not token.admits(text) or not token.account.user.is_active:
        return None
    _note_use(token)
    origin = {"issuer": token.issuer, "bound_tenant_uuid": token.bound_tenant_uuid}
    return renewed(person(token.account, **origin, **_described(token)))


def _personal_token(uuid: str) -> PersonalToken | None:
    """With its account and user. `select_related` here would be a fifth of a small request."""
    users = get_user_model()._base_manager.db_manager(DEFAULT_DB_ALIAS)
    for user in users.raw(_personal_token_sql(), [uuid]):
        token, account = (
            model.from_db(
                DEFAULT_DB_ALIAS, names, [vars(user).pop(f"tenantry_{alias}_{n}") for n in names]
            )
            for alias, (model, names) in _JOINED.items()
        )
        token.account, account.user = account, user
        return cast(PersonalToken, token)
    return None


@cache
def _personal_token_sql() -> str:
    user, quote = get_user_model()._meta, connection.ops.quote_name
    columns = [f"u.{quote(str(field.column))}" for field in user.local_concrete_fields]
    columns += [f"{a}.{n} AS tenantry_{a}_{n}" for a, (_m, names) in _JOINED.items() for n in names]
    return (
        f"SELECT {', '.join(columns)} FROM identities_personaltoken t "
        "JOIN identities_account a ON a.uuid = t.account_id "
        f"JOIN {quote(user.db_table)} u ON u.{quote(str(user.pk.column))} = a.user_id "
        "WHERE t.uuid = %s"
    )


def _read_service(uuid: str, text: str) -> Actor | None:
    tokens = ServiceToken.objects.using(DEFAULT_DB_ALIAS).select_related("identity")
    live = tokens.filter(~lapsed(ServiceToken), ~lapsed(Identity, "identity"), pk=uuid)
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
