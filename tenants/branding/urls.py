from django.urls import include, path

from . import views

urlpatterns = [
    path("", include("tenants.branding.api.urls")),
    path("logos/<uuid:tenant_uuid>/<uuid:key>", views.logo, name="branding-logo"),
]
