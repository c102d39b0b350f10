from ...api import TenantRouter
from . import views

router = TenantRouter()
router.register("webhooks", views.WebhookViewSet, "webhooks")
router.register(
    "webhooks/<anyuuid:webhookUuid>/deliveries", views.DeliveryViewSet, "webhook-deliveries"
)

urlpatterns = router.urls
