"""The base of the REST API, for our routes and for a project's own."""

from .base.endpoints import endpoint
from .base.routers import TenantRouter
from .base.scoped import TenantScopedViewSet
from .base.viewsets import ApiViewSet, TenantViewSet

__all__ = ["ApiViewSet", "TenantRouter", "TenantScopedViewSet", "TenantViewSet", "endpoint"]
