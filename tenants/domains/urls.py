from django.urls import path

from ..admin import site
from ..api import TenantRouter
from . import api, views

router = TenantRouter()
router.register("domains", api.DomainViewSet, "domains")

urlpatterns = [
    *router.urls,
    path("domains/<str:name>/sign-in", site.admin_view(views.sign_in), name="domain-sign-in"),
]
