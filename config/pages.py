"""The routes that a browser visits: the admin and signing in."""

from django.urls import include, path

urlpatterns = [path("accounts/", include("allauth.account.urls"))]
