from django.urls import include, path, re_path
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerSplitView

from . import views

_PUBLIC: dict[str, list[type]] = {"authentication_classes": [], "permission_classes": []}

handler500 = views.server_error

urlpatterns = [
    path("healthz", views.health, name="health"),
    path("api/schema", SpectacularJSONAPIView.as_view(**_PUBLIC), name="schema"),
    path("api/docs", SpectacularSwaggerSplitView.as_view(**_PUBLIC), name="docs"),
    path("", include("tenants.urls")),
    path("", include(f"{__package__}.pages")),
    re_path(r"^(api|auth|access|webhooks)/", views.no_such_route, name="no-such-route"),
]
