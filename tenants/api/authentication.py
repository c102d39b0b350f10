from dataclasses import replace
from typing import Any

from django.contrib.auth.models import AnonymousUser
from django.utils.translation import gettext as _
from rest_framework import authentication
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from ..access import Actor, actor_for_token, actor_of
from ..errors import Unauthenticated
from ..rates import limit_rate

MAX_TOKEN_LENGTH = 16 * 1024


class BearerAuthentication(authentication.BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[Any, Actor] | None:
        scheme, _space, token = request.META.get("HTTP_AUTHORIZATION", "").strip().partition(" ")
        if scheme.lower() != "bearer":
            return None
        actor = actor_for_token(token.strip()) if len(token) <= MAX_TOKEN_LENGTH else None
        if actor is None:
            limit_rate("failed-token", BaseThrottle().get_ident(request))
            raise Unauthenticated(_("The token is not valid."), code="invalid-token")
        return actor.user or AnonymousUser(), actor


class SessionAuthentication(authentication.SessionAuthentication):
    def authenticate(self, request: Request) -> tuple[Any, Actor] | None:
        found = super().authenticate(request)
        return found and (found[0], replace(actor_of(request._request), via="api"))
