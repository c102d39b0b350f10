from ...api import TenantRouter
from .assets import AssetViewSet
from .records import AggregateViewSet

in_tenant = TenantRouter()
in_tenant.register("aggregates", AggregateViewSet, "aggregates")
in_tenant.register("assets", AssetViewSet, "assets")

urlpatterns = in_tenant.urls
