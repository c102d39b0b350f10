from importlib import import_module

from django.apps import AppConfig


class DomainsConfig(AppConfig):
    name = "tenants.domains"
    label = "tenantry_domains"
    default_auto_field = "django.db.models.BigAutoField"
    tenantry_urls = "tenants.domains.urls"
    tenantry_pages = "tenants.domains.admin"

    def ready(self) -> None:
        for module in ("permissions", "handlers"):
            import_module(f"{self.name}.{module}")
