from collections.abc import Callable
from contextlib import suppress
from typing import Any

from django.apps import apps
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin
from django.utils.translation import gettext as _

from tenants.access import actor_of
from tenants.admin.base.sites import refused
from tenants.errors import Forbidden, Unauthenticated

from .authentication import SESSION_KEY

_ACCOUNT_VIEWS = ("allauth.", "django.contrib.auth.")
_HARMLESS = ("account_login", "account_logout", "account_inactive", "login", "logout")


class ProviderSessionMiddleware(MiddlewareMixin):
    """Keeps a sign-in through a provider within its bounds, on pages that know nothing of them.

    It ends a session that the provider no longer vouches for. It also refuses such a session the
    pages that act on the whole user: a password, an address or a second factor set there would be
    a way into every tenant of the account.
    """

    def process_view(
        self, request: HttpRequest, view: Callable[..., object], *arguments: object
    ) -> HttpResponse | None:
        if not (request.session.session_key and SESSION_KEY in request.session):
            return None
        actor = None
        with suppress(Unauthenticated):
            actor = actor_of(request)
        if actor is None or not actor.issuer:
            return None

        async def same_user() -> Any:
            return request.user

        request.auser = same_user
        match = request.resolver_match
        assert match
        on_account = view.__module__.startswith(_ACCOUNT_VIEWS)
        for_staff = "admin" in match.app_names and "tenantry" not in match.namespaces
        if (on_account or for_staff) and match.url_name not in _HARMLESS:
            reason = _("You signed in through an identity provider. This page needs a password.")
            return refused(request, Forbidden(reason))
        return None


def sign_in_is_installed() -> bool:
    """Without the middleware a provider's session would not be safe, so there is none."""
    path = f"{__name__}.{ProviderSessionMiddleware.__name__}"
    return apps.is_installed("allauth.socialaccount") and path in settings.MIDDLEWARE
