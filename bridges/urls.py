from django.apps import apps
from django.urls import include, path

from .views import dashboard

urlpatterns = [
    path("", include("bridges.api.urls")),
    path("tenants/<uuid:tenant_uuid>/bridges", dashboard, name="tenantry-bridge-dashboard"),
]
if apps.is_installed("tenants.aggregates"):
    urlpatterns.append(path("", include("bridges.api.lineage.urls")))
