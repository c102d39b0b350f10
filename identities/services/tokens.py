"""Issues and revokes personal tokens and the tokens of services."""

from collections.abc import Collection
from datetime import datetime
from uuid import UUID, uuid4

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from tenants import SYSTEM_TENANT_UUID
from tenants.access import Actor, Source, renewed
from tenants.changes import Change, Lock, change, origins
from tenants.core.validation import clean_text
from tenants.errors import Conflict, Forbidden, Invalid, NotFound, Unauthenticated
from tenants.events.log import append
from tenants.isolation.scopes import TenantRef

from ..models import Account, PersonalToken, ServiceToken, Token
from ..selectors import identities_of
from .accounts import verify_addresses
from .grant_checks import require_to_grant
from .membership_steps import find_identity

MAX_TOKENS = 100


def personal_tokens(actor: Actor) -> QuerySet[PersonalToken]:
    """The actor's own tokens that are no wider than its sign-in."""
    if actor.account_uuid is None:
        raise Forbidden(_("Only a person has personal tokens."))
    tokens = PersonalToken.objects.filter(account=actor.account_uuid)
    if actor.issuer:
        return tokens.filter(issuer=actor.issuer, bound_tenant_uuid=actor.bound_tenant_uuid)
    return tokens


def issue_personal_token(
    *,
    actor: Actor,
    name: str = "",
    expires_at: datetime | None = None,
    uuid: UUID | None = None,
    account: Account | None = None,
) -> PersonalToken:
    """Issue a token that acts as the actor, and return it. A person needs no permission.

    Its text is in `.token` and cannot be read again later. The token opens no more than the actor's
    sign-in does. Only an operator may name an `account` to issue it for, which also verifies that
    account's address.
    """
    # An account belongs to no one tenant, so its events go to the system tenant's log.
    with change(
        actor, "Token.Create" if account else None, SYSTEM_TENANT_UUID, lock=Lock.NONE
    ) as c:
        if account is None:
            _check_token_limit(personal_tokens(actor))
        elif actor.uuid is None:
            verify_addresses([account])
        else:
            raise c.standing.deny("Token.Create", _("Only an operator issues another's token."))
        token = PersonalToken(
            account_id=account.pk if account else actor.account_uuid,
            issuer=actor.issuer,
            bound_tenant_uuid=actor.bound_tenant_uuid,
        )
        _issue(token, actor, name, expires_at, uuid)
        c.record("TokenIssuedEvent", {**_about(token), "accountUuid": token.account_id})
        return token


def revoke_personal_token(*, actor: Actor, uuid: UUID) -> None:
    """Revoke one of the actor's own tokens, or raise `NotFound`. It needs no permission."""
    with change(actor, None, SYSTEM_TENANT_UUID, lock=Lock.NONE) as c:
        token = personal_tokens(actor).select_for_update().filter(pk=uuid).first()
        if token is None:
            raise NotFound(_("You have no such token."))
        c.record("TokenRevokedEvent", {**_about(token), "accountUuid": token.account_id})
        token.delete()


def end_personal_tokens(account: Account, *, reason: str) -> None:
    with change(
        Actor.operator("sign-in", via="admin"), None, SYSTEM_TENANT_UUID, lock=Lock.NONE
    ) as c:
        for token in account.tokens.select_for_update():
            c.record(
                "TokenRevokedEvent", {**_about(token), "accountUuid": account.pk, "reason": reason}
            )
            token.delete()


def issue_service_token(
    *,
    actor: Actor,
    tenant: TenantRef,
    identity_uuid: UUID,
    name: str = "",
    expires_at: datetime | None = None,
    uuid: UUID | None = None,
) -> ServiceToken:
    """Issue a token for a service identity, and return it. Needs `Token.Create`.

    Its text is in `.token` and cannot be read again later. The actor must hold every permission
    that the service holds.
    """
    with change(actor, "Token.Create", tenant) as c:
        identity = find_identity(identity_uuid)
        if identity.account is not None:
            message = _("Only a service identity gets a token here. People make their own.")
            raise Invalid(message, code="not-a-service")
        for held in identity.memberships.all():
            require_to_grant(
                c.standing, [held.group], to_person=False, workspace_uuid=held.workspace_id
            )
        _check_token_limit(identity.tokens.all())
        token = ServiceToken(identity=identity)
        _issue(token, actor, name, expires_at, uuid)
        origins.remember(c, token, also=_sign_in(actor))
        c.record("TokenIssuedEvent", _about_service_token(token))
        return token


def _sign_in(actor: Actor) -> list[Source]:
    """A provider's sign-in as a source. It may have ended while the change waited for its lock."""
    if not actor.issuer:
        return []
    if renewed(actor) is None:
        raise Unauthenticated(_("Your identity provider no longer vouches for you."))
    own = (i for i in identities_of(actor) if i.tenant_id == actor.bound_tenant_uuid)
    return [Source(origins.PROVIDER, identity.tenant_id, identity.pk) for identity in own]


def revoke_service_token(
    *, actor: Actor, tenant: TenantRef, identity_uuid: UUID, uuid: UUID
) -> None:
    """Revoke a token of a service identity, or raise `NotFound`. Needs `Token.Delete`."""
    with change(actor, "Token.Delete", tenant) as c:
        if not ServiceToken.objects.filter(pk=uuid, identity=identity_uuid).exists():
            raise NotFound(_("This identity has no such token."))
        end_service_tokens(c, [uuid], "admin-revoked")


def end_service_tokens(c: Change, uuids: Collection[UUID], reason: str) -> None:
    tokens = ServiceToken.objects.filter(pk__in=uuids)
    events = [
        c.event(
            token.tenant_id, "TokenRevokedEvent", {**_about_service_token(token), "reason": reason}
        )
        for token in tokens.select_related("identity")
    ]
    tokens.delete()
    origins.forget(ServiceToken, uuids)
    append(events)


def _issue(
    token: Token, actor: Actor, name: str, expires_at: datetime | None, uuid: UUID | None
) -> None:
    if expires_at and expires_at <= timezone.now():
        raise Invalid(_("The expiry must lie in the future."), field="expires_at")
    # A token cannot outlive itself by making another.
    if actor.token_uuid and actor.expires_at:
        expires_at = min(expires_at or actor.expires_at, actor.expires_at)
    token.uuid = uuid or uuid4()
    token.name = clean_text(name, field="name")
    token.expires_at = expires_at
    token.generate()
    token.save(force_insert=True)


def _check_token_limit(tokens: QuerySet[PersonalToken] | QuerySet[ServiceToken]) -> None:
    if tokens.exclude(expires_at__lte=timezone.now()).count() >= MAX_TOKENS:
        message = _("There are %d tokens already. Revoke one first.") % MAX_TOKENS
        raise Conflict(message, code="too-many-tokens")


def _about(token: Token) -> dict[str, object]:
    return {"tokenUuid": token.pk, "name": token.name, "expiresAt": token.expires_at}


def _about_service_token(token: ServiceToken) -> dict[str, object]:
    return {**_about(token), "identityUuid": token.identity_id, "identityName": token.identity.name}
