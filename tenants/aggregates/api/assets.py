from typing import Any

from django.http import FileResponse
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action

from ...access import ANY_WORKSPACE, Workspaces
from ...api import endpoint
from ...api.parsers import UploadParser
from ...api.problems import MEDIA_TYPE
from ...api.schema import ProblemSerializer
from ...api.viewsets import ReadViewSet
from ...files import download
from .. import services
from ..models import Asset
from . import serializers as s


class AssetFilter(filters.FilterSet):
    search = filters.CharFilter("name", "icontains")
    workspaceUuid = filters.UUIDFilter("workspace")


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

    def filter_queryset(self, queryset: Any) -> Any:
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
        responses={
            (200, "application/octet-stream"): OpenApiTypes.BINARY,
            **{(code, MEDIA_TYPE): ProblemSerializer for code in ("4XX", "503")},
        }
    )
    @action(["get"], detail=True)
    def content(self, request: Any, **path: Any) -> FileResponse:
        """Download the file, always as an attachment."""
        asset = self.get_object()
        return download(asset.file, asset.name)
