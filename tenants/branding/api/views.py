from typing import Any

from ...api import TenantViewSet, endpoint
from .. import services
from ..models import Branding
from .serializers import BrandingPatchSerializer, BrandingSerializer


class BrandingViewSet(TenantViewSet):
    """The tenant's logo and colour."""

    tag = "branding"
    serializer_class = BrandingSerializer
    permissions = {"retrieve": "Tenant.Get", "partial_update": "Tenant.Brand"}

    @endpoint()
    def retrieve(self) -> Branding:
        return Branding.current()

    @endpoint(body=BrandingPatchSerializer)
    def partial_update(self, **body: Any) -> Branding:
        return services.update_branding(**self.caller, **body)
