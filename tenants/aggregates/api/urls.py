from ...api import TenantRouter
from .views.assets import AssetViewSet
from .views.records import AggregateViewSet

in_tenant = TenantRouter()
in_tenant.register("aggregates", AggregateViewSet, "aggregates")
in_tenant.register("assets", AssetViewSet, "assets")

urlpatterns = in_tenant.urls
