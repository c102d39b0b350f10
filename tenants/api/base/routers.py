"""The routers that mount viewsets under /api and under a tenant."""

from django.urls import register_converter
from django.urls.converters import UUIDConverter
from rest_framework.routers import SimpleRouter
from rest_framework.viewsets import ViewSetMixin

from ...links import UUID_PATTERN


class AnyCaseUUIDConverter(UUIDConverter):
    regex = UUID_PATTERN


register_converter(AnyCaseUUIDConverter, "anyuuid")


class ApiRouter(SimpleRouter):
    base = "api"

    def __init__(self) -> None:
        super().__init__(trailing_slash=False, use_regex_path=False)

    def register(
        self, prefix: str, viewset: type[ViewSetMixin], basename: str | None = None
    ) -> None:
        super().register(f"{self.base}/{prefix}".strip("/"), viewset, basename)


class TenantRouter(ApiRouter):
    """A DRF router that mounts viewsets under `/api/tenants/{tenantUuid}`.

    `router.register("invoices", InvoiceViewSet)` serves `/api/tenants/{tenantUuid}/invoices`. Its
    routes have no trailing slash.
    """

    base = "api/tenants/<anyuuid:tenantUuid>"
