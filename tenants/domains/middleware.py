from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.http import HttpRequest, HttpResponse, HttpResponseNotFound, HttpResponseRedirect
from django.http.request import split_domain_port
from django.shortcuts import resolve_url
from django.urls import NoReverseMatch
from django.utils.deprecation import MiddlewareMixin
from django.utils.translation import gettext as _

from ..conf import setting
from ..core.request_tenant import host_of
from ..errors import NotFound
from ..http.problems import problem_response
from ..links import absolute
from .hosts import TICKET_PATH, find_host
from .names import is_own_host

# Their views take passwords, or reach more than one tenant.
MAIN_ORIGIN_PACKAGES = (
    *("tenants.", "identities.", "trust.", "bridges."),
    *("allauth.", "django.contrib.admin.", "django.contrib.auth."),
)


class DomainMiddleware(MiddlewareMixin):
    """Selects a request's tenant by its host name. The view must still authorise that tenant.

    A host that is neither the project's own nor a tenant's verified domain gets a 404. On a
    tenant's host, a browser that asks for the admin, sign-in or Tenantry's API is redirected to
    `TENANTRY_BASE_URL`.
    """

    def __init__(self, get_response: Callable[..., Any]) -> None:
        if not setting("BASE_URL"):
            raise ImproperlyConfigured(
                "DomainMiddleware needs TENANTRY_BASE_URL, the origin of the admin and of sign-in."
            )
        super().__init__(get_response)

    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        name, _port = split_domain_port(request.get_host())
        if is_own_host(name):
            return None
        if (host := find_host(name)) is None:
            return HttpResponseNotFound(_("Nothing is served at this address."), "text/plain")
        request.tenant_host = host  # type: ignore[attr-defined]
        return host.redeem_ticket(request) if request.path_info == TICKET_PATH else None

    def process_view(
        self, request: HttpRequest, view: Callable[..., object], *arguments: object
    ) -> HttpResponse | None:
        if host_of(request) is None or not _belongs_to_main_origin(request, view):
            return None
        if request.method in ("GET", "HEAD") and "Authorization" not in request.headers:
            return HttpResponseRedirect(absolute(request.get_full_path()))
        message = _("This is served only at %s.") % setting("BASE_URL")
        return problem_response(NotFound(message, code="wrong-origin"))


def _belongs_to_main_origin(request: HttpRequest, view: Callable[..., object]) -> bool:
    if request.resolver_match and "admin" in request.resolver_match.app_names:
        return True
    module = getattr(view, "__module__", "")
    if module.startswith(MAIN_ORIGIN_PACKAGES):
        return module != "tenants.branding.views"  # a logo, which the project's pages may show
    try:
        return request.path == resolve_url(settings.LOGIN_URL)
    except NoReverseMatch:
        return False
