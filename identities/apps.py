from importlib import import_module

from django.apps import AppConfig, apps
from django.db.models.signals import post_migrate


class IdentitiesConfig(AppConfig):
    name = "identities"
    default_auto_field = "django.db.models.BigAutoField"
    tenantry_urls = "identities.urls"
    tenantry_pages = "identities.admin"

    def ready(self) -> None:
        for module in ("permissions", "access", "authentication.readers", "handlers", "usage"):
            import_module(f"identities.{module}")
        if apps.is_installed("allauth.account"):
            import_module("identities.sign_in")
        if apps.is_installed("allauth.mfa"):
            import_module("identities.second_factor")
        from .handlers import ensure_system_groups
        from .services.addresses import install_address_trigger

        post_migrate.connect(ensure_system_groups, sender=self)
        post_migrate.connect(install_address_trigger, sender=self)
