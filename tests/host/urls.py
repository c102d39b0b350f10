"""A project's own API, in as few lines as the guide promises."""

from django.urls import include, path

from tenants.api import TenantRouter, TenantScopedViewSet

from ..testapp.models import Customer, Order


class CustomerViewSet(TenantScopedViewSet):
    queryset = Customer.objects.all()
    fields = ["id", "slug"]


class OrderViewSet(TenantScopedViewSet):
    queryset = Order.objects.prefetch_related("labels")
    fields = ["id", "tenant_id", "title", "customer", "labels"]


router = TenantRouter()
router.register("customers", CustomerViewSet)
router.register("orders", OrderViewSet)

urlpatterns = [*router.urls, path("", include("config.urls"))]
