from importlib import import_module

from django.apps import AppConfig, apps
from django.db.models.signals import post_migrate


class TenantsConfig(AppConfig):
    name = "tenants"
    default_auto_field = "django.db.models.BigAutoField"
    # Each Tenantry app names its routes and admin pages, so a project includes them all at once.
    tenantry_urls = "tenants.api.urls"
    tenantry_pages = "tenants.admin"

    def ready(self) -> None:
        for module in ("handlers", "usage", "isolation.checks", "permissions", "checks"):
            import_module(f"tenants.{module}")
        from .access.rules import install_facts_functions
        from .adoption.provisioning import provision_migrated_tenants
        from .isolation import deletion, drf, serializers
        from .services.system_tenant import ensure_system_tenant

        deletion.install()
        drf.install()
        serializers.install()
        if apps.is_installed("django.contrib.admin"):
            # Our site's check reads the lazy default site, and Django, which is then iterating over
            # all sites, fails if that creates one.
            import_module("django.contrib.admin").site.name  # noqa: B018
        post_migrate.connect(ensure_system_tenant, sender=self)
        post_migrate.connect(install_facts_functions, sender=self)
        post_migrate.connect(provision_migrated_tenants, sender=self)
