from django.urls import include, path

from ..admin import site
from . import views

urlpatterns = [
    path("", include("tenants.domains.api.urls")),
    path("domains/<str:name>/sign-in", site.admin_view(views.sign_in), name="domain-sign-in"),
]
