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
from django.urls import include, path
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_protect

from ...access import actor_of
from ...errors import Refusal, Unauthenticated
from ...links import outside_tenants, site_path

if TYPE_CHECKING:
    from .pages import Page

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
        self._adopted: set[Any] = set()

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

    def get_urls(self) -> list[Any]:
        self._gather()
        pages = [
            path(route, self.admin_view(self._view_of(name)), name=name)
            for name, route in self._routes.items()
        ]
        return pages + self._record_urls()

    def _gather(self) -> None:
        from ..model_admin.admin import TenantScopedAdmin

        load_pages()
        # `@admin.register(Model)` names Django's default site, where these can never be opened.
        for model, model_admin in admin.site._registry.items():
            if isinstance(model_admin, TenantScopedAdmin) and not self.is_registered(model):
                self._registry[model] = type(model_admin)(model, self)
                self._adopted.add(model)

    def _record_urls(self) -> list[Any]:
        from ..model_admin.pages import DjangoViewPage

        autocomplete = self.tenant_view(DjangoViewPage.as_view(view=self.autocomplete_view))
        return [
            path("autocomplete/", autocomplete, name="autocomplete"),
            path("jsi18n/", self.admin_view(self.i18n_javascript), name="jsi18n"),
            *(
                path(f"data/{model._meta.app_label}/{model._meta.model_name}/", include(each.urls))
                for model, each in self._registry.items()
            ),
        ]

    def register(self, model_or_iterable: Any, admin_class: Any = None, **options: Any) -> None:
        from ..model_admin.admin import TenantScopedAdmin

        admin_class = admin_class or TenantScopedAdmin
        if not issubclass(admin_class, TenantScopedAdmin):
            raise ImproperlyConfigured(
                f"{admin_class.__name__} must be a TenantScopedAdmin: this site is open to "
                "every user. A plain ModelAdmin belongs on the project's own admin site."
            )
        super().register(model_or_iterable, admin_class, **options)

    def check(self, app_configs: Any) -> list[Any]:
        """One that was registered on the default site is checked there."""
        self._gather()
        return [
            error
            for model, model_admin in self._registry.items()
            if model not in self._adopted
            and (app_configs is None or model._meta.app_config in app_configs)
            for error in model_admin.check()
        ]

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        return {"site_title": self.site_title, "site_header": self.site_header, "is_popup": False}

    def tenant_view(self, view: View) -> Any:
        """For a view that exists only inside a tenant."""

        def inside(request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
            if hasattr(request, "tenant_uuid"):
                return view(request, **kwargs)
            return redirect(site_path(f"{self.name}:index"))

        return self.admin_view(inside)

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
