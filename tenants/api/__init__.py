"""The base of the REST API, for our routes and for a project's own."""

from .endpoints import endpoint
from .routers import TenantRouter
from .scoped import TenantScopedViewSet
from .viewsets import ApiViewSet, TenantViewSet

__all__ = ["ApiViewSet", "TenantRouter", "TenantScopedViewSet", "TenantViewSet", "endpoint"]
