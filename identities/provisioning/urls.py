from django.db import transaction
from django.urls import path

from tenants.api.routers import ApiRouter

from .api.providers import ExternalTenantViewSet, ProviderViewSet
from .api.webhooks import DeliveryViewSet
from .middleware import sign_in_is_installed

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

if sign_in_is_installed():
    from .views import CallbackView, StartView

    urlpatterns += [
        path("sso/<slug:slug>/", StartView.as_view(), name="tenantry-sso"),
        path("sso/<slug:slug>/callback/", CallbackView.as_view(), name="tenantry-sso-callback"),
    ]
