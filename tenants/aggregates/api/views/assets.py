"""The routes of a tenant's files."""

from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request

from tenants.access import ANY_WORKSPACE, Workspaces
from tenants.api import endpoint
from tenants.api.base.lists import Row
from tenants.api.base.parsers import UploadParser
from tenants.api.base.viewsets import ReadViewSet
from tenants.api.schema import PROBLEM_RESPONSES
from tenants.files import download

from ... import services
from ...models import Asset
from .. import serializers as s
from ..filters import AssetFilter


class AssetViewSet(ReadViewSet):
    """The tenant's files."""

    queryset = Asset.objects.all()
    serializer_class = s.AssetSerializer
    parser_classes = [UploadParser]
    permission_domain = "Asset"
    permissions = {"content": "Asset.Get"}
    lookup_url_kwarg = "assetUuid"
    filterset_class = AssetFilter
    ordering = ["-created_at"]
    ordering_fields = ["name", "size", "created_at"]

    def get_workspace(self) -> Workspaces:
        return ANY_WORKSPACE

    def filter_queryset(self, queryset: QuerySet[Asset, Row]) -> QuerySet[Asset, Row]:
        return super().filter_queryset(self.decision.keep_to_workspaces(queryset))

    @endpoint(body=s.NewAssetSerializer, status=201)
    def create(self, **body: Any) -> Asset:
        """Upload a file."""
        return services.upload_asset(**self.caller, **body)

    @endpoint(status=204)
    def destroy(self) -> None:
        """Delete a file."""
        services.delete_asset(**self.caller, uuid=self.uuid)

    @extend_schema(
        responses={(200, "application/octet-stream"): OpenApiTypes.BINARY, **PROBLEM_RESPONSES}
    )
    @action(["get"], detail=True)
    def content(self, request: Request, **path: object) -> FileResponse:
        """Download the file, always as an attachment."""
        asset = self.get_object()
        return download(asset.file, asset.name)
