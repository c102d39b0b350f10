"""The routes that a browser visits: the admin and signing in."""

from allauth.account.urls import urlpatterns as account_routes
from django.urls import include, path

# People arrive by invitation, and an account keeps the address that it was invited by.
_LEFT_OUT = {"account_email", "account_set_password", "account_confirm_login_code"}

urlpatterns = [
    path("accounts/", include([route for route in account_routes if route.name not in _LEFT_OUT]))
]
