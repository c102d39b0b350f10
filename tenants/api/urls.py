from django.urls import path

from . import tenants
from .routers import ApiRouter, TenantRouter

api = ApiRouter()
api.register("tenants", tenants.TenantsViewSet, "tenants")
api.register("permissions", tenants.PermissionViewSet, "permissions")

in_tenant = TenantRouter()
in_tenant.register("events", tenants.EventViewSet, "events")

urlpatterns = [
    *api.urls,
    *in_tenant.urls,
    path(
        TenantRouter.base,
        tenants.OneTenantViewSet.as_view({"get": "retrieve"}, basename="tenant"),
        name="tenant",
    ),
    path(
        "api/tenant-lookup",
        tenants.LookupViewSet.as_view({"get": "retrieve"}, basename="tenant-lookup"),
        name="tenant-lookup",
    ),
]
