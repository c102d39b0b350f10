from django.apps import AppConfig


class TenantryConfig(AppConfig):
    name = __name__.rpartition(".")[0]
    label = "tenantry"
    verbose_name = "Tenantry"
