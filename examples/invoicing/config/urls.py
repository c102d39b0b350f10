from django.urls import include, path

from tenants.admin import site

from .office import office

urlpatterns = [
    path("office/", office.urls),
    path("", include("billing.urls")),
    path("", include("tenants.urls")),
    path("console/", site.urls),
    path("accounts/", include("identities.login_urls")),
]
