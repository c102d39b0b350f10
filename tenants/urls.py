"""The routes of every installed Tenantry app. The admin site is mounted separately."""

from django.apps import apps
from django.urls import include, path

urlpatterns = [
    path("", include(module))
    for app in apps.get_app_configs()
    if (module := getattr(app, "tenantry_urls", None))
]
