from django.urls import URLPattern, URLResolver, include, path

from .middleware import sign_in_is_installed

urlpatterns: list[URLPattern | URLResolver] = [
    path("", include("identities.provisioning.api.urls"))
]

if sign_in_is_installed():
    from .views import CallbackView, StartView

    urlpatterns += [
        path("sso/<slug:slug>/", StartView.as_view(), name="tenantry-sso"),
        path("sso/<slug:slug>/callback/", CallbackView.as_view(), name="tenantry-sso-callback"),
    ]
