from typing import Any

from rest_framework.decorators import action

from ...api import endpoint
from ...api.base.viewsets import ReadViewSet
from .. import services
from ..models import Domain
from .serializers import DomainSerializer, NewDomainSerializer


class DomainViewSet(ReadViewSet):
    """The tenant's subdomains and custom domains."""

    tag = "domains"
    queryset = Domain.objects.all()
    serializer_class = DomainSerializer
    permission_domain = "Domain"
    permissions = {"verify": "Domain.Create"}
    lookup_url_kwarg = "domainUuid"
    ordering = ["name"]
    ordering_fields = ["name", "created_at"]

    @endpoint(body=NewDomainSerializer, status=201)
    def create(self, **body: Any) -> Domain:
        return services.add_domain(**self.caller, **body)

    @action(detail=True, methods=["post"])
    @endpoint()
    def verify(self) -> Domain:
        """Look for the domain's TXT record, and serve the domain if it is there."""
        return services.verify_domain(**self.caller, uuid=self.uuid)

    @endpoint(status=204)
    def destroy(self) -> None:
        services.remove_domain(**self.caller, uuid=self.uuid)
