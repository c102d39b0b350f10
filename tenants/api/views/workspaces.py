"""The routes of a tenant's workspaces."""

from typing import Any

from django.db.models import QuerySet

from ... import services
from ...access import ANY_WORKSPACE, Workspaces
from ...models import Workspace
from ...services.workspaces import workspaces_under
from ..base.endpoints import endpoint
from ..base.viewsets import ReadViewSet
from ..filters import WorkspaceFilter
from ..serializers import (
    NewWorkspaceSerializer,
    WorkspacePatchSerializer,
    WorkspaceSerializer,
)


class WorkspaceViewSet(ReadViewSet):
    """The tenant's workspaces. Someone who holds groups only in workspaces sees only those."""

    tag = "workspaces"
    queryset = Workspace.objects.none()
    serializer_class = WorkspaceSerializer
    permission_domain = "Workspace"
    lookup_url_kwarg = "workspaceUuid"
    filterset_class = WorkspaceFilter
    ordering = ["name"]
    ordering_fields = ["name", "created_at"]

    def get_workspace(self) -> Workspaces:
        return self.kwargs.get("workspaceUuid", ANY_WORKSPACE)

    def get_queryset(self) -> QuerySet[Workspace]:
        return workspaces_under(self.decision)

    @endpoint(body=NewWorkspaceSerializer, status=201)
    def create(self, **body: Any) -> Workspace:
        return services.create_workspace(**self.caller, **body)

    @endpoint(body=WorkspacePatchSerializer)
    def partial_update(self, **body: Any) -> Workspace:
        return services.update_workspace(**self.caller, uuid=self.uuid, **body)

    @endpoint(status=204)
    def destroy(self) -> None:
        services.delete_workspace(**self.caller, uuid=self.uuid)
