"""The routes that a browser visits: the admin and signing in."""

from allauth.account.urls import urlpatterns as account_routes
from django.urls import include, path
from django.views.generic import RedirectView

from tenants.admin import site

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

urlpatterns = [
    path("", RedirectView.as_view(pattern_name="tenantry:index"), name="root"),
    path("admin/", site.urls),
    path("accounts/", include([route for route in account_routes if route.name in _ACCOUNT_PAGES])),
    path("accounts/2fa/", include("allauth.mfa.urls")),
]
