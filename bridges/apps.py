from importlib import import_module

from django.apps import AppConfig


class BridgesConfig(AppConfig):
    name = "bridges"
    default_auto_field = "django.db.models.BigAutoField"
    tenantry_urls = "bridges.urls"
    tenantry_pages = "bridges.admin"

    def ready(self) -> None:
        for module in ("permissions", "handlers"):
            import_module(f"bridges.{module}")
