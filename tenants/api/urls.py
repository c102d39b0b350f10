from typing import Any

from django.urls import URLPattern, path

from .base.routers import ApiRouter, TenantRouter
from .base.viewsets import TenantViewSet
from .views import secrets, tenants, tree, usage, workspaces

api = ApiRouter()
api.register("tenants", tenants.TenantsViewSet, "tenants")
api.register("permissions", tenants.PermissionViewSet, "permissions")

in_tenant = TenantRouter()
in_tenant.register("events", tenants.EventViewSet, "events")
in_tenant.register("usage", usage.UsageViewSet, "usage")
in_tenant.register("workspaces", workspaces.WorkspaceViewSet, "workspaces")


def _route(rest: str, name: str, viewset: type[TenantViewSet], **actions: Any) -> URLPattern:
    view = viewset.as_view(actions, basename=name.partition("-")[0])
    return path(TenantRouter.base + rest, view, name=name)


_Tenant = tree.OneTenantViewSet
_PUT_AND_DELETE = {"put": "update", "delete": "destroy"}

urlpatterns = [
    *api.urls,
    *in_tenant.urls,
    _route("", "tenant", _Tenant, get="retrieve", patch="partial_update", delete="destroy"),
    *(
        _route(f"/{step}", f"tenant-{step}", _Tenant, post=step)
        for step in ("suspend", "resume", "restore", "move")
    ),
    *(
        _route(f"/{part}", f"tenant-{part}", _Tenant, get=part)
        for part in ("ancestors", "descendants", "export")
    ),
    _route("/attributes/<path:key>", "attribute", tree.AttributeViewSet, **_PUT_AND_DELETE),
    _route("/secrets", "secrets-list", secrets.SecretViewSet, get="list"),
    _route("/secrets/<str:key>", "secrets-detail", secrets.SecretViewSet, **_PUT_AND_DELETE),
    _route("/secrets/<str:key>/reveal", "secrets-reveal", secrets.SecretViewSet, post="reveal"),
    path(
        "api/tenant-lookup",
        tenants.LookupViewSet.as_view({"get": "retrieve"}, basename="tenant-lookup"),
        name="tenant-lookup",
    ),
]
