from django.db import transaction
from django.urls import path

from tenants.api.base.routers import ApiRouter

from .views.providers import ExternalTenantViewSet, ProviderViewSet
from .views.webhooks import DeliveryViewSet

api = ApiRouter()
api.register("identity-providers", ProviderViewSet, "identity-providers")
api.register(
    "identity-providers/<slug:provider>/tenants", ExternalTenantViewSet, "identity-provider-tenants"
)

# Each event commits by itself: one transaction would hold every tenant's lock to the end.
_deliveries = transaction.non_atomic_requests(
    DeliveryViewSet.as_view({"post": "receive"}, basename="provider-webhook")
)

urlpatterns = [*api.urls, path("webhooks/<slug:slug>", _deliveries, name="provider-webhook")]
