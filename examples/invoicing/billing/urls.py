from django.urls import path

from tenants.api import TenantRouter

from . import views

router = TenantRouter()
router.register("customers", views.CustomerViewSet)
router.register("invoices", views.InvoiceViewSet)

urlpatterns = [
    *router.urls,
    path("reports/<uuid:tenant_uuid>/totals", views.totals),
    path("api/currencies", views.Currencies.as_view()),
]
