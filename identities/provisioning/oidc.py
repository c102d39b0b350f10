"""Signing in through a provider: OpenID Connect's code flow, on allauth.

allauth keeps the state, does PKCE, draws the buttons and signs the user in. The ID token is checked
here, against the keys that check bearer tokens, and every request to the provider is bounded.
"""

import logging
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import quote_plus, urlencode, urlsplit

from allauth.account.signals import user_logged_in
from allauth.account.utils import perform_login
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialApp
from allauth.socialaccount.providers.oauth2.provider import OAuth2Provider
from allauth.socialaccount.providers.oauth2.views import OAuth2Adapter
from django.contrib import auth
from django.core.cache import cache
from django.core.exceptions import PermissionDenied
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_variables

from tenants.access import Actor
from tenants.conf import setting
from tenants.encryption import unseal
from tenants.errors import Forbidden, Invalid
from tenants.links import absolute, site_path, tenant_path

from .authentication import SESSION_KEY, remember_sign_in
from .middleware import sign_in_is_installed
from .models import Provider
from .protocol.discovery import BASIC, POST, discover
from .protocol.http_client import ProviderRefused, ProviderUnavailable, fetch_json, oauth_error_in
from .protocol.jwt_verification import InvalidToken, verified_claims
from .protocol.token_types import Claims
from .statements.claims import gaps_in

logger = logging.getLogger("tenantry.provisioning")

MAX_LISTED = 20
# What a link to the sign-in may tell the provider. Auth0's invitations carry the first three.
HINTS = ("invitation", "organization", "organization_name", "login_hint")
MAX_HINT_LENGTH = 500


class _Endpoints(OAuth2Adapter):
    def __init__(self, request: HttpRequest, row: Provider) -> None:
        super().__init__(request)
        self.row, self.found = row, discover(row.issuer)
        self.authorize_url = self.found["authorization_endpoint"]
        self.access_token_url = self.found["token_endpoint"]

    def get_callback_url(self, request: HttpRequest, app: SocialApp | None = None) -> str:
        path = site_path("tenantry-sso-callback", self.row.slug)
        return absolute(path) if setting("BASE_URL") else request.build_absolute_uri(path)

    @sensitive_variables()
    def exchange(self, code: str, verifier: str) -> dict[str, Any]:
        """A server lists how its clients may send a secret, but not how this one must."""
        form = {
            "grant_type": "authorization_code",
            "code": code,
            "code_verifier": verifier,
            "redirect_uri": self.get_callback_url(self.request),
        }
        client, secret = self.row.client_id, unseal(self.row, "client_secret")
        if not secret:
            return fetch_json(self.access_token_url, data={**form, "client_id": client})
        requests: dict[str, dict[str, Any]] = {
            BASIC: {"data": form, "auth": (quote_plus(client), quote_plus(secret))},
            POST: {"data": {**form, "client_id": client, "client_secret": secret}},
        }
        key = f"tenantry-secret-method:{self.row.pk}"
        worked = cache.get(key)
        first, *others = sorted(self.found["secret_methods"], key=lambda method: method != worked)
        try:
            return fetch_json(self.access_token_url, **requests[first])
        except ProviderRefused as refusal:
            # A code is not spent on a client that was not recognised.
            unknown = refusal.oauth_error in ("invalid_client", "unauthorized_client")
            if not (others and (unknown or refusal.answered == 401)):
                raise
        answer = fetch_json(self.access_token_url, **requests[others[0]])
        cache.set(key, others[0], None)
        return answer

    @sensitive_variables()
    def user_info(self, access_token: object, gaps: set[str]) -> Claims | None:
        """None if there is none to be had, as when the access token is for another API."""
        if not (gaps and isinstance(access_token, str) and "userinfo_endpoint" in self.found):
            return None
        try:
            return fetch_json(self.found["userinfo_endpoint"], bearer=access_token)
        except ProviderUnavailable as refusal:
            # Many people have no role, and must not need a host that a firewall may hide.
            if gaps - {"name", "role"} and not isinstance(refusal, ProviderRefused):
                raise
            logger.warning("UserInfo of %s was not read. %s", self.row.slug, refusal.detail)
            return None


class SignIn(OAuth2Provider):
    """One registered provider, as allauth knows providers."""

    id = "tenantry"

    def __init__(self, request: HttpRequest, row: Provider) -> None:
        options = {"oauth_pkce_enabled": True, "scope": row.scopes.split()}
        app = SocialApp(
            provider_id=f"{self.id}:{row.pk}", client_id=row.client_id, settings=options
        )
        super().__init__(request, app)
        self.row, self.name = row, row.name

    def get_login_url(self, request: HttpRequest, **query: Any) -> str:
        path = site_path("tenantry-sso", self.row.slug)
        kept = _hints(request) | ({"next": query["next"]} if query.get("next") else {})
        return f"{path}?{urlencode(kept)}" if kept else path

    def get_oauth2_adapter(self, request: HttpRequest) -> _Endpoints:
        return _Endpoints(request, self.row)

    def start(self, *, next_url: str | None = None, linking: Actor | None = None) -> HttpResponse:
        """Send the browser to the provider."""
        asked = {"nonce": secrets.token_urlsafe(24)}
        data = {**asked, "linking": linking and str(linking.account_uuid)}
        if linking:
            # Whoever is still signed in there may not be the person at this keyboard.
            asked["prompt"] = "login"
        return self.redirect(
            self.request, "login", next_url, data, auth_params=_hints(self.request) | asked
        )

    @sensitive_variables()
    def finish(self) -> tuple[Claims, Claims | None, dict[str, Any]]:
        """On the browser's return: the ID token's claims, UserInfo's, and what `start` kept."""
        query, state = self.request.GET, None
        with suppress(PermissionDenied):
            state = self.unstash_redirect_state(self.request, query.get("state", ""))
        if "error" in query:
            message = _("%s did not sign you in.") % self.row
            # Without the state, anyone could put words on this page with a link.
            if state and (error := oauth_error_in(query)):
                message += " " + _("It said: %s") % error
            raise Forbidden(message)
        if state is None:
            raise Invalid(_("This sign-in has expired, or was begun in another browser."))
        endpoints, client = self.get_oauth2_adapter(self.request), self.row.client_id
        unverified = InvalidToken(_("The answer of %s could not be verified.") % self.row)
        with self._name_provider_in_errors():
            answer = endpoints.exchange(query.get("code", ""), state["pkce_code_verifier"])
        claims = verified_claims(self.row, str(answer.get("id_token")), audience=client) or {}
        if claims.get("nonce") != state["data"]["nonce"] or claims.get("azp", client) != client:
            raise unverified
        with self._name_provider_in_errors():
            info = endpoints.user_info(answer.get("access_token"), gaps_in(self.row, claims))
        if info is not None and ("sub" not in info or info["sub"] != claims.get("sub")):
            raise unverified
        return claims, info, state

    @contextmanager
    def _name_provider_in_errors(self) -> Iterator[None]:
        try:
            yield
        except ProviderUnavailable as refusal:
            message = _("%(name)s did not complete the sign-in. %(cause)s")
            names = {"name": self.row, "cause": refusal.detail}
            raise ProviderUnavailable(message % names) from None


def _hints(request: HttpRequest) -> dict[str, str]:
    given = {name: request.GET.get(name, "") for name in HINTS}
    return {name: value for name, value in given.items() if 0 < len(value) <= MAX_HINT_LENGTH}


def move_to_base_host(request: HttpRequest) -> HttpResponse | None:
    """The provider sends the browser back to one host, so the session must be that host's."""
    wanted, here = (urlsplit(url).hostname for url in (absolute(""), f"//{request.get_host()}"))
    # Behind a proxy that rewrites Host the two never agree, so it is tried only once.
    if wanted in (None, here) or request.method != "GET" or "moved" in request.GET:
        return None
    query = urlencode({**request.GET.dict(), "moved": "1"})
    return HttpResponseRedirect(absolute(f"{request.path}?{query}"))


def sign_in(request: HttpRequest, actor: Actor, next_url: str | None) -> HttpResponse:
    """allauth may first ask a linked account for its second factor."""
    auth.logout(request)
    remember_sign_in(request, actor)
    assert actor.bound_tenant_uuid
    response: HttpResponse = perform_login(
        request,
        actor.user,
        email_verification="none",
        redirect_url=next_url or tenant_path(actor.bound_tenant_uuid),
        signal_kwargs={"through_provider": True},
    )
    return response


@receiver(user_logged_in)
def _signed_in(request: HttpRequest, through_provider: bool = False, **kwargs: Any) -> None:
    """A provider's sign-in that was left at the second factor must not narrow a later one."""
    if not through_provider:
        request.session.pop(SESSION_KEY, None)


class SocialAccountAdapter(DefaultSocialAccountAdapter):
    """For `SOCIALACCOUNT_ADAPTER`. It puts the registered providers on allauth's sign-in page."""

    def list_providers(self, request: HttpRequest) -> list[Any]:
        offered = Provider.objects.for_sign_in().filter(is_listed=True).order_by("name__folded")
        rows = offered[:MAX_LISTED] if sign_in_is_installed() else []
        return [*super().list_providers(request), *(SignIn(request, row) for row in rows)]
