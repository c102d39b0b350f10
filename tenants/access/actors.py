"""Who is acting, as proved by a credential."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from datetime import datetime
from enum import StrEnum
from typing import Any, Self
from uuid import UUID

from django.http import HttpRequest
from django.utils.translation import gettext as _

from ..core.registry import Registry
from ..errors import Unauthenticated


class ActorKind(StrEnum):
    PERSON = "person"
    SERVICE = "service"
    OPERATOR = "operator"


@dataclass(frozen=True, kw_only=True)
class Actor:
    kind: ActorKind
    label: str  # an e-mail address or a name
    via: str = "api"
    account_uuid: UUID | None = None
    identity_uuid: UUID | None = None  # a service's; a person has one in each tenant
    client: str = ""
    issuer: str = ""
    # What follows describes the credential, and whatever it makes is no wider.
    token_uuid: UUID | None = None
    bound_tenant_uuid: UUID | None = None  # only this tenant's identity, and what follows from it
    only_in_uuid: UUID | None = None  # the one tenant in which it has any way at all
    trusted: bool = True  # whether the sign-in may use trust
    expires_at: datetime | None = None
    user: Any = field(default=None, compare=False, repr=False)

    @classmethod
    def operator(cls, label: str = "operator", *, via: str = "command") -> Self:
        """Code on the server, such as a command or a job. It acts under the system rule."""
        return cls(kind=ActorKind.OPERATOR, label=label, via=via)

    @property
    def uuid(self) -> UUID | None:
        return self.account_uuid or self.identity_uuid

    @property
    def is_person(self) -> bool:
        return self.kind == ActorKind.PERSON

    def freeze(self) -> dict[str, Any]:
        """A JSON form, for asking later whether this actor may still do what it began."""
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        del values["user"], values["expires_at"]
        return {name: str(v) if isinstance(v, UUID) else v for name, v in values.items()}

    @classmethod
    def thaw(cls, frozen: dict[str, Any]) -> Self:
        values: dict[str, Any] = {
            name: UUID(v) if v and name.endswith("_uuid") else v for name, v in frozen.items()
        }
        return cls(**{**values, "kind": ActorKind(frozen["kind"])})


@dataclass(frozen=True, kw_only=True)
class Authenticator:
    """One app's kind of credential. Each function answers None for what is not valid to it."""

    read_token: Callable[[str], Actor | None]
    read_user: Callable[[Any, HttpRequest | None], Actor | None]
    # For an actor remembered from an external sign-in: the actor as it stands now.
    renew: Callable[[Actor], Actor | None] = lambda actor: None


# Tokens are tried in order. A user is tried in reverse, because the first authenticator accepts
# any local user, and a later one may know that this sign-in opens less.
authenticators: Registry[Authenticator] = Registry()


def renewed(actor: Actor) -> Actor | None:
    """An actor remembered from an earlier sign-in, or None if its provider no longer vouches."""
    if not actor.issuer:
        return actor
    return next((fresh for each in authenticators.in_order() if (fresh := each.renew(actor))), None)


def actor_for_token(token: str) -> Actor | None:
    return next(
        (actor for each in authenticators.in_order() if (actor := each.read_token(token))), None
    )


def actor_of(who: Any) -> Actor:
    """The actor behind a request or a user. An actor stands for itself."""
    if isinstance(who, Actor):
        return who
    if isinstance(getattr(who, "auth", None), Actor):
        return who.auth
    request = getattr(who, "_request", who)
    if not isinstance(request, HttpRequest):
        return _actor_for_user(who, None)
    user = getattr(who, "user", None)
    known = getattr(request, "_tenantry_actor", None)
    if known is None or known.user != user:
        known = request._tenantry_actor = _actor_for_user(user, request)  # type: ignore[attr-defined]
    return known


def _actor_for_user(user: Any, request: HttpRequest | None) -> Actor:
    if user is not None and user.is_authenticated and user.is_active:
        for each in reversed(authenticators.in_order()):
            if actor := each.read_user(user, request):
                return actor
    raise Unauthenticated(_("Sign in, or send a bearer token."))
