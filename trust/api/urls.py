from tenants.api.base.routers import ApiRouter

from . import views


class _TrustRouter(ApiRouter):
    base = "auth/admin/tenants/<anyuuid:tenantUuid>"


router = _TrustRouter()
router.register("trust-tenant", views.TrustViewSet, "trust")
router.register("manages-tenants", views.ManagesViewSet, "manages")
router.register("managed-by-tenants", views.ManagedByViewSet, "managed-by")

urlpatterns = router.urls
