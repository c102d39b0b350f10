from importlib import import_module

from django.apps import AppConfig


class BrandingConfig(AppConfig):
    name = "tenants.branding"
    label = "tenantry_branding"
    default_auto_field = "django.db.models.BigAutoField"
    tenantry_urls = "tenants.branding.urls"
    tenantry_pages = "tenants.branding.admin"

    def ready(self) -> None:
        for module in ("permissions", "handlers"):
            import_module(f"{self.name}.{module}")
