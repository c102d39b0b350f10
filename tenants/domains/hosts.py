"""Finding a tenant's host, and carrying a sign-in over to it from the main origin.

The host sends the visitor to the main origin with a nonce, and gets back a ticket for that nonce.
The host then sets a cookie, called the pass, which holds the session's key. The pass is encrypted,
and works only in the tenant views of that domain. The session itself stays with the main origin, so
signing out there ends the pass.
"""

import base64
import copy
import json
import re
import secrets
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any
from urllib.parse import urlencode
from uuid import UUID

from asgiref.sync import sync_to_async
from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings
from django.contrib import auth
from django.db import DEFAULT_DB_ALIAS
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.cache import add_never_cache_headers
from django.utils.crypto import constant_time_compare, salted_hmac
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _

from ..access import Actor, actor_of, standing
from ..changes.origins import lapsed
from ..errors import Unauthenticated
from ..links import absolute, site_path
from .models import Domain, Host
from .names import base_url_of

TICKET_PATH = "/.well-known/tenantry-sign-in"
NONCE_COOKIE, PASS_COOKIE = "tenantry_nonce", "tenantry_pass"
NONCE = re.compile(r"[0-9a-f]{32}")
TICKET_SECONDS = 60
PASS_SECONDS = 12 * 3600
MAX_PATH_LENGTH = 1500


@dataclass(frozen=True)
class VerifiedHost:
    """A host name that serves a tenant.

    Its `repr()` goes into the key of its tickets and passes. Renaming the class or a field would
    sign everyone out.
    """

    name: str
    tenant_uuid: UUID
    serial: int  # new each time the name is verified, which ends the passes of the time before
    is_custom: bool

    def allows(self, actor: Actor) -> bool:
        """False for a system administrator at a custom domain, whose owner could act as them."""
        return not (self.is_custom and standing(actor, self.tenant_uuid).is_system)

    def sign_in(self, request: HttpRequest) -> HttpResponse:
        """On the host, send the visitor to the main origin with a nonce."""
        nonce = request.COOKIES.get(NONCE_COOKIE, "")
        nonce = nonce if NONCE.fullmatch(nonce) else secrets.token_hex(16)
        query = urlencode({"nonce": nonce, "next": request.get_full_path()})
        response = _redirect(f"{absolute(site_path('domain-sign-in', self.name))}?{query}")
        self._set_cookie(response, NONCE_COOKIE, nonce)
        return response

    def issue_ticket(self, request: HttpRequest, nonce: str, path: str) -> HttpResponse:
        """On the main origin, send a signed-in visitor back with a ticket."""
        is_local = path.startswith("/") and url_has_allowed_host_and_scheme(path, None)
        path = path if is_local and len(path) <= MAX_PATH_LENGTH else "/"
        ticket = self._seal("ticket", [request.session.session_key, nonce, path])
        return _redirect(f"{base_url_of(self.name)}{TICKET_PATH}?{urlencode({'ticket': ticket})}")

    def redeem_ticket(self, request: HttpRequest) -> HttpResponse:
        """On the host, exchange the visitor's ticket for a pass."""
        ticket = self._open("ticket", request.GET.get("ticket", ""), TICKET_SECONDS)
        if not (ticket and constant_time_compare(ticket[1], request.COOKIES.get(NONCE_COOKIE, ""))):
            message = _("This sign-in has expired, or began in another browser. Please try again.")
            return HttpResponse(message, "text/plain; charset=utf-8", 400)
        response = _redirect(ticket[2])
        self._set_cookie(response, PASS_COOKIE, self._seal("pass", ticket[0]))
        response.delete_cookie(NONCE_COOKIE)
        return response

    def authenticate(self, request: Any) -> None:
        """On the host, set the request's user and actor if it carries a valid pass."""
        session_key = self._open("pass", request.COOKIES.get(PASS_COOKIE, ""), PASS_SECONDS)
        if session_key is None:
            return
        # Judged as on the main origin, with whatever its session says about the sign-in.
        main_request = copy.copy(request)
        vars(main_request).pop("_tenantry_actor", None)
        main_request.session = import_module(settings.SESSION_ENGINE).SessionStore(session_key)
        main_request.user = user = auth.get_user(main_request)
        try:
            actor = actor_of(main_request)
        except Unauthenticated:
            return
        if self.allows(actor):
            if self.is_custom:  # or a view could be made to act in the visitor's other tenants
                actor = replace(actor, only_in_uuid=self.tenant_uuid)
            request.user, request._tenantry_actor = user, actor
            request.auser = sync_to_async(lambda: user)

    def _set_cookie(self, response: HttpResponse, name: str, value: str) -> None:
        secure = base_url_of(self.name).startswith("https:")
        response.set_cookie(name, value, secure=secure, httponly=True, samesite="Lax")

    def _cipher(self, purpose: str) -> Fernet:
        key = salted_hmac(f"tenantry.domains.{purpose}", repr(self), algorithm="sha256")
        return Fernet(base64.urlsafe_b64encode(key.digest()))

    def _seal(self, purpose: str, content: object) -> str:
        return self._cipher(purpose).encrypt(json.dumps(content).encode()).decode()

    def _open(self, purpose: str, sealed: str, seconds: int) -> Any:
        try:
            return json.loads(self._cipher(purpose).decrypt(sealed, seconds)) if sealed else None
        except (InvalidToken, ValueError):
            return None


def find_host(name: str) -> VerifiedHost | None:
    """Return the verified host of this name, or None if no tenant is served there.

    Give the name in lower case and without a port. The result has `name`, `tenant_uuid` and
    `is_custom`.
    """
    hosts = Host.objects.using(DEFAULT_DB_ALIAS).filter(~lapsed(Domain, "domain"), name=name)
    found = hosts.values_list("name", "tenant", "pk", "is_custom").first()
    return VerifiedHost(*found) if found else None


def _redirect(url: str) -> HttpResponse:
    response = HttpResponseRedirect(url)
    add_never_cache_headers(response)
    return response
