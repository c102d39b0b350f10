from typing import IO, Any

from django.http import FileResponse
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import parsers
from rest_framework.decorators import action

from ...access import ANY_WORKSPACE, Workspaces
from ...api import endpoint
from ...api.problems import MEDIA_TYPE
from ...api.schema import ProblemSerializer
from ...api.viewsets import ReadViewSet
from ...files import download
from .. import services
from ..models import Asset
from ..services.assets import require_size
from . import serializers as s

# Room for the other fields and the boundaries.
_ENVELOPE_BYTES = 64 * 1024


class UploadParser(parsers.MultiPartParser):
    """Refuses an oversized upload by its declared length, without reading it."""

    def parse(self, stream: IO[Any], media_type: Any = None, parser_context: Any = None) -> Any:
        require_size(int(parser_context["request"].META["CONTENT_LENGTH"]) - _ENVELOPE_BYTES)
        return super().parse(stream, media_type, parser_context)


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
