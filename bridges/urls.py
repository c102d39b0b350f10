from uuid import UUID

from django.apps import apps
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import include, path

from tenants.links import tenant_path


def dashboard(request: HttpRequest, tenant_uuid: UUID) -> HttpResponse:
    return redirect(tenant_path(tenant_uuid, "tenantry:bridges"))


urlpatterns = [
    path("", include("bridges.api.urls")),
    path("tenants/<uuid:tenant_uuid>/bridges", dashboard, name="tenantry-bridge-dashboard"),
]
if apps.is_installed("tenants.aggregates"):
    urlpatterns.append(path("", include("bridges.lineage.api")))
