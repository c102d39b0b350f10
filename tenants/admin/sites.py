"""The admin site: every app's pages, and the ModelAdmins of a project's tenant-owned models."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import ImproperlyConfigured
from django.db.models import Model
from django.urls import URLPattern, URLResolver, include, path

from ..core.registry import load_pages
from .base.sites import PageSite
from .model_admin.admin import TenantScopedAdmin
from .model_admin.pages import DjangoViewPage


class TenantrySite(PageSite):
    """Open to every active user. Each page asks the access function, never `is_staff`."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._adopted: set[type[Model]] = set()

    def get_urls(self) -> list[URLPattern | URLResolver]:
        self._gather()
        return super().get_urls() + self._record_urls()

    def _gather(self) -> None:
        load_pages()
        # `@admin.register(Model)` names Django's default site, where these can never be opened.
        for model, model_admin in admin.site._registry.items():
            if isinstance(model_admin, TenantScopedAdmin) and not self.is_registered(model):
                self._registry[model] = type(model_admin)(model, self)
                self._adopted.add(model)

    def _record_urls(self) -> list[URLPattern | URLResolver]:
        autocomplete = DjangoViewPage.as_view(view=self.autocomplete_view, admin_site=self)
        return [
            path("autocomplete/", self.tenant_view(autocomplete), name="autocomplete"),
            path("jsi18n/", self.admin_view(self.i18n_javascript), name="jsi18n"),
            *(
                path(f"data/{model._meta.app_label}/{model._meta.model_name}/", include(each.urls))
                for model, each in self._registry.items()
            ),
        ]

    def register(self, model_or_iterable: Any, admin_class: Any = None, **options: Any) -> None:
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


site = TenantrySite("tenantry")
