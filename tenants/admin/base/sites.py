"""The half of the admin site that serves pages."""

from collections.abc import Callable
from typing import Any, TypeVar

from django.contrib import admin
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import ImproperlyConfigured
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, URLResolver, path
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_protect

from ...access import actor_of
from ...errors import Refusal, Unauthenticated
from ...links import outside_tenants, site_path
from .extensions import pages
from .pages import Page

P = TypeVar("P", bound=type[Page])
View = Callable[..., HttpResponseBase]


class PageSite(admin.AdminSite):
    site_header = site_title = "Tenantry"

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._routes: dict[str, str] = {}

    def page(self, route: str, name: str) -> Callable[[P], P]:
        """Serve a page class at `route`, under the URL name `tenantry:<name>`."""

        def register(page: P) -> P:
            taken = (name, page.in_tenant) in pages
            if taken or self._routes.setdefault(name, route) != route:
                raise ImproperlyConfigured(f"The admin already has a page named {name!r}.")
            page.name = name
            pages.add(page, key=(name, page.in_tenant))
            return page

        return register

    def has_permission(self, request: HttpRequest) -> bool:
        return request.user.is_active

    def admin_view(self, view: View, cacheable: bool = False) -> Any:
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            try:
                actor_of(request)
                return view(request, *args, **kwargs)
            except Unauthenticated:
                with outside_tenants():
                    return redirect_to_login(request.get_full_path())
            except Refusal as refusal:
                return refused(request, refusal)

        return never_cache(csrf_protect(guarded))

    def get_urls(self) -> list[URLPattern | URLResolver]:
        return [
            path(route, self.admin_view(self._view_of(name)), name=name)
            for name, route in self._routes.items()
        ]

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        return {"site_title": self.site_title, "site_header": self.site_header, "is_popup": False}

    def tenant_view(self, view: View) -> View:
        """For a view that exists only inside a tenant."""

        def inside(request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
            if hasattr(request, "tenant_uuid"):
                return view(request, **kwargs)
            return redirect(site_path(f"{self.name}:index"))

        return self.admin_view(inside)

    def _view_of(self, name: str) -> View:
        def view(request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
            in_tenant = hasattr(request, "tenant_uuid")
            if page := pages.get((name, in_tenant)):
                return page.as_view()(request, **kwargs)
            if in_tenant:
                return redirect(site_path(f"{self.name}:{name}", *kwargs.values()))
            return redirect(site_path(f"{self.name}:index"))

        return view


def refused(request: HttpRequest, refusal: Refusal) -> TemplateResponse:
    """Outside the tenant's frame, so that it tells an outsider nothing about the tenant."""
    context = {"refusal": refusal, "home": site_path("tenantry:index")}
    return TemplateResponse(request, "tenantry/refused.html", context, status=refusal.status)
