from importlib import import_module

from django.apps import AppConfig


class ProvisioningConfig(AppConfig):
    name = "identities.provisioning"
    label = "provisioning"
    default_auto_field = "django.db.models.BigAutoField"
    tenantry_urls = "identities.provisioning.urls"
    tenantry_pages = "identities.provisioning.admin"

    def ready(self) -> None:
        for module in ("permissions", "authentication", "handlers"):
            import_module(f"{self.name}.{module}")
