from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from pkgutil import iter_modules
from typing import TYPE_CHECKING, Any, TypeVar

from django.apps import apps
from django.contrib import admin
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import ImproperlyConfigured
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_protect

from ..access import actor_of
from ..errors import Refusal, Unauthenticated
from ..links import outside_tenants, site_path

if TYPE_CHECKING:
    from .base import Page

P = TypeVar("P", bound="type[Page]")
View = Callable[..., HttpResponseBase]


class TenantrySite(admin.AdminSite):
    """Open to every active user. Each page asks the access function, never `is_staff`."""

    site_header = site_title = "Tenantry"

    def __init__(self, name: str) -> None:
        super().__init__(name)
        # By name and `in_tenant`: one URL may have a page inside tenants and another outside.
        self.pages: dict[tuple[str, bool], type[Page]] = {}
        self._routes: dict[str, str] = {}

    def page(self, route: str, name: str) -> Callable[[P], P]:
        """Serve a page class at `route`, under the URL name `tenantry:<name>`."""

        def register(page: P) -> P:
            taken = (name, page.in_tenant) in self.pages
            if taken or self._routes.setdefault(name, route) != route:
                raise ImproperlyConfigured(f"The admin already has a page named {name!r}.")
            page.name = name
            self.pages[name, page.in_tenant] = page
            return page

        return register

    def has_permission(self, request: HttpRequest) -> bool:
        return request.user.is_active

    def admin_view(self, view: View, cacheable: bool = False) -> Any:  # type: ignore[override]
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

    def get_urls(self) -> list[Any]:
        load_pages()
        return [
            path(route, self.admin_view(self._view_of(name)), name=name)
            for name, route in self._routes.items()
        ]

    def _view_of(self, name: str) -> View:
        def view(request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
            in_tenant = hasattr(request, "tenant_uuid")
            if page := self.pages.get((name, in_tenant)):
                return page.as_view()(request, **kwargs)
            if in_tenant:
                return redirect(site_path(f"{self.name}:{name}", *kwargs.values()))
            return redirect(site_path(f"{self.name}:index"))

        return view


def refused(request: HttpRequest, refusal: Refusal) -> TemplateResponse:
    """Outside the tenant's frame, so that it tells an outsider nothing about the tenant."""
    context = {"refusal": refusal, "home": site_path("tenantry:index")}
    return TemplateResponse(request, "tenantry/refused.html", context, status=refusal.status)


def load_pages() -> None:
    """Import what each app names in `tenantry_pages`. A package stands for all its modules."""
    for app in apps.get_app_configs():
        names = getattr(app, "tenantry_pages", ())
        for name in [names] if isinstance(names, str) else names:
            for module in iter_modules(getattr(import_module(name), "__path__", [])):
                import_module(f"{name}.{module.name}")


site = TenantrySite("tenantry")
