from ...api import TenantRouter
from .views import DomainViewSet

router = TenantRouter()
router.register("domains", DomainViewSet, "domains")

urlpatterns = router.urls
