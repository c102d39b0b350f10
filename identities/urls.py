from django.urls import include, path

from . import views

_INVITATION = "join/<uuid:tenant_uuid>/<uuid:uuid>"

urlpatterns = [
    path("", include("identities.api.urls")),
    path(
        "welcome/<uuid:account_uuid>/<str:key>",
        views.WelcomeView.as_view(),
        name="tenantry-welcome",
    ),
    path(_INVITATION, views.InvitationView.as_view(), name="tenantry-invitation"),
    path(f"{_INVITATION}/<str:proof>", views.InvitationView.as_view(), name="tenantry-invitation"),
]
