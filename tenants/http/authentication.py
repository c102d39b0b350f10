"""DRF authentication classes that turn a bearer token or a session into an `Actor`."""

from dataclasses import replace
from typing import Any

from django.contrib.auth.models import AnonymousUser
from django.utils.translation import gettext as _
from rest_framework import authentication
from rest_framework.request import Request

from ..access import Actor, actor_for_token, actor_of
from ..core.client_addresses import client_network
from ..core.rate_limits import limit_rate
from ..errors import Unauthenticated

MAX_TOKEN_LENGTH = 16 * 1024


class BearerAuthentication(authentication.BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[Any, Actor] | None:
        scheme, _space, token = request.META.get("HTTP_AUTHORIZATION", "").strip().partition(" ")
        if scheme.lower() != "bearer":
            return None
        token = token.strip()
        if len(token) > MAX_TOKEN_LENGTH:
            message = _("The token is longer than %d bytes.") % MAX_TOKEN_LENGTH
        elif actor := actor_for_token(token):
            return actor.user or AnonymousUser(), actor
        else:
            message = _("The token is not valid.")
        limit_rate("failed-token", client_network(request))
        raise Unauthenticated(message, code="invalid-token")


class SessionAuthentication(authentication.SessionAuthentication):
    def authenticate(self, request: Request) -> tuple[Any, Actor] | None:
        found = super().authenticate(request)
        return found and (found[0], replace(actor_of(request._request), via="api"))
