"""Django's own sign-in and password pages, for a project that has none. Mount it at accounts/."""

from django.contrib.auth import urls, views
from django.urls import path

urlpatterns = [
    path(
        "login/",
        views.LoginView.as_view(template_name="identities/login.html", next_page="tenantry:index"),
        name="login",
    ),
    path("logout/", views.LogoutView.as_view(next_page="login"), name="logout"),
    *(route for route in urls.urlpatterns if str(route.pattern) not in ("login/", "logout/")),
]
