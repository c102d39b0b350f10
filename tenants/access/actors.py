"""The actor, who is whoever is acting, and how one is found from a request or a token."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from datetime import datetime
from enum import StrEnum
from typing import Any, Self
from uuid import UUID

from django.contrib.auth.base_user import AbstractBaseUser
from django.contrib.auth.models import AnonymousUser
from django.http import HttpRequest
from django.utils.translation import gettext as _

from ..core.registry import Registry
from ..errors import Unauthenticated


class ActorKind(StrEnum):
    """A person, a service identity, or code on the server."""

    PERSON = "person"
    SERVICE = "service"
    OPERATOR = "operator"


@dataclass(frozen=True, kw_only=True)
class Actor:
    """Whoever is acting, with the limits of the credential that they used.

    Every service takes one as `actor`. Get it from a request or a user with `actor_of`, or make one
    for code on the server with `Actor.operator`.
    """

    kind: ActorKind
    label: str  # an e-mail address or a name
    via: str = "api"
    account_uuid: UUID | None = None
    identity_uuid: UUID | None = None  # a service's; a person has one in each tenant
    client: str = ""
    issuer: str = ""
    # The rest describes the credential. A token that the actor issues inherits these limits.
    token_uuid: UUID | None = None
    bound_tenant_uuid: UUID | None = None  # only this tenant's identity, and what follows from it
    only_in_uuid: UUID | None = None  # the one tenant in which it has any way at all
    trusted: bool = True  # whether the sign-in may use trust
    expires_at: datetime | None = None
    user: Any = field(default=None, compare=False, repr=False)

    @classmethod
    def operator(cls, label: str = "operator", *, via: str = "command") -> Self:
        """Return an actor for code on the server, such as a command or a job.

        It may do all that a system administrator may. The tenant's log shows it as `label`.
        """
        return cls(kind=ActorKind.OPERATOR, label=label, via=via)

    @property
    def uuid(self) -> UUID | None:
        """The UUID of a person's account or of a service's identity. None for an operator."""
        return self.account_uuid or self.identity_uuid

    @property
    def is_person(self) -> bool:
        return self.kind == ActorKind.PERSON

    def freeze(self) -> dict[str, object]:
        """Return the actor as JSON, to ask later whether it may still do what it began."""
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        del values["user"], values["expires_at"]
        return {name: str(v) if isinstance(v, UUID) else v for name, v in values.items()}

    @classmethod
    def thaw(cls, frozen: dict[str, Any]) -> Self:
        """Return the actor that `freeze` described. Pass it to `renewed` before relying on it."""
        values: dict[str, Any] = {
            name: UUID(v) if v and name.endswith("_uuid") else v for name, v in frozen.items()
        }
        return cls(**{**values, "kind": ActorKind(frozen["kind"])})


# What `actor_of` takes. A request may be Django's or Django REST framework's.
ActorRef = Actor | HttpRequest | AbstractBaseUser | AnonymousUser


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
    """Check an actor that was remembered from an earlier sign-in, and return it as it stands now.

    Returns None if it came through an identity provider that no longer vouches for it.
    """
    if not actor.issuer:
        return actor
    return next((fresh for each in authenticators.in_order() if (fresh := each.renew(actor))), None)


def actor_for_token(token: str) -> Actor | None:
    """Return the actor that a bearer token stands for, or None if the token is not known."""
    return next(
        (actor for each in authenticators.in_order() if (actor := each.read_token(token))), None
    )


def actor_of(who: ActorRef) -> Actor:
    """Return the `Actor` behind a request or a user. An actor is returned as it is.

    Raises `Unauthenticated` for an anonymous or inactive user.
    """
    if isinstance(who, Actor):
        return who
    if isinstance(auth := getattr(who, "auth", None), Actor):
        return auth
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
