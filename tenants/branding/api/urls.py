from django.urls import path

from ...api import TenantRouter
from .views import BrandingViewSet

urlpatterns = [
    path(
        f"{TenantRouter.base}/branding",
        BrandingViewSet.as_view(
            {"get": "retrieve", "patch": "partial_update"}, basename="branding"
        ),
        name="branding",
    ),
]
