"""The viewsets and the router on which Tenantry's REST API and a project's own are built."""

from .base.endpoints import endpoint
from .base.routers import TenantRouter
from .base.scoped import TenantScopedViewSet
from .base.viewsets import ApiViewSet, TenantViewSet

__all__ = ["ApiViewSet", "TenantRouter", "TenantScopedViewSet", "TenantViewSet", "endpoint"]
