from allauth.account.urls import urlpatterns as account_routes
from django.urls import include, path, re_path
from django.views.generic import RedirectView
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerSplitView

from tenants.admin import site

from . import views

_PUBLIC: dict[str, list[type]] = {"authentication_classes": [], "permission_classes": []}
# People arrive by invitation, and an account keeps the address that it was invited by.
_ACCOUNT_PAGES = {
    "account_login",
    "account_logout",
    "account_signup",  # says that there is none; allauth's own pages link to it
    "account_inactive",
    "account_reauthenticate",
    "account_change_password",
    "account_reset_password",
    "account_reset_password_done",
    "account_reset_password_from_key",
    "account_reset_password_from_key_done",
    "account_email_verification_sent",
    "account_confirm_email",
}

handler500 = views.server_error

urlpatterns = [
    path("healthz", views.health, name="health"),
    path("api/schema", SpectacularJSONAPIView.as_view(**_PUBLIC), name="schema"),
    path("api/docs", SpectacularSwaggerSplitView.as_view(**_PUBLIC), name="docs"),
    path("", include("tenants.urls")),
    path("", RedirectView.as_view(pattern_name="tenantry:index"), name="root"),
    path("admin/", site.urls),
    path("accounts/", include([route for route in account_routes if route.name in _ACCOUNT_PAGES])),
    path("accounts/2fa/", include("allauth.mfa.urls")),
    re_path(r"^(api|auth|access|webhooks)/", views.no_such_route, name="no-such-route"),
]
