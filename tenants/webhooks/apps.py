from importlib import import_module

from django.apps import AppConfig


class WebhooksConfig(AppConfig):
    name = "tenants.webhooks"
    label = "tenantry_webhooks"  # many projects have an app called webhooks
    default_auto_field = "django.db.models.BigAutoField"
    tenantry_urls = "tenants.webhooks.api.urls"
    tenantry_pages = "tenants.webhooks.admin"

    def ready(self) -> None:
        for module in ("checks", "permissions", "handlers"):
            import_module(f"{self.name}.{module}")
