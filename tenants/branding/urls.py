from django.urls import path

from ..api import TenantRouter
from . import api, views

urlpatterns = [
    path(
        f"{TenantRouter.base}/branding",
        api.BrandingViewSet.as_view(
            {"get": "retrieve", "patch": "partial_update"}, basename="branding"
        ),
        name="branding",
    ),
    path("logos/<uuid:tenant_uuid>/<uuid:key>", views.logo, name="branding-logo"),
]
