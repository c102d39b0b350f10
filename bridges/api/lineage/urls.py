from tenants.api import TenantRouter

from .views import LineageViewSet

in_tenant = TenantRouter()
in_tenant.register("aggregates", LineageViewSet, "aggregates")

urlpatterns = in_tenant.urls
