from importlib import import_module

from django.apps import AppConfig


class TrustConfig(AppConfig):
    name = "trust"
    default_auto_field = "django.db.models.BigAutoField"
    tenantry_urls = "trust.api.urls"
    tenantry_pages = "trust.admin"

    def ready(self) -> None:
        for module in ("permissions", "access", "handlers"):
            import_module(f"trust.{module}")
