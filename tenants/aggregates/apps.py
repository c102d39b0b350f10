from importlib import import_module

from django.apps import AppConfig


class AggregatesConfig(AppConfig):
    name = "tenants.aggregates"
    default_auto_field = "django.db.models.BigAutoField"
    tenantry_urls = "tenants.aggregates.api.urls"
    tenantry_pages = "tenants.aggregates.admin"

    def ready(self) -> None:
        for module in ("checks", "permissions", "usage"):
            import_module(f"{self.name}.{module}")
