"""The routes for a workspace's members."""

from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from tenants.api import endpoint
from tenants.api.base.viewsets import ReadViewSet
from tenants.services.workspaces import find_workspace

from ...models import Identity
from ...services import workspaces
from ..serializers import (
    NewWorkspaceMemberSerializer,
    WorkspaceMemberPatchSerializer,
    WorkspaceMemberSerializer,
)


class WorkspaceMemberViewSet(ReadViewSet):
    """The identities that hold groups in one workspace."""

    tag = "workspaces"
    queryset = Identity.objects.none()
    serializer_class = WorkspaceMemberSerializer
    permissions = {
        **dict.fromkeys(("list", "retrieve"), "Workspace.Get"),
        **dict.fromkeys(("create", "partial_update", "destroy"), "Workspace.Update"),
    }
    lookup_url_kwarg = "identityUuid"
    lists_subtree = False
    ordering = ["created_at"]
    ordering_fields = {"name": "name", "email": "account__email"}

    def get_workspace(self) -> UUID:
        uuid: UUID = self.kwargs["workspaceUuid"]
        return uuid

    def get_queryset(self) -> QuerySet[Identity]:
        return workspaces.members_of(find_workspace(self.get_workspace()))

    @property
    def caller(self) -> dict[str, Any]:
        return {**super().caller, "workspace_uuid": self.get_workspace()}

    @endpoint(body=NewWorkspaceMemberSerializer, status=201)
    def create(self, **body: Any) -> Identity:
        """Grant groups, by default Members, for this workspace's data only."""
        return workspaces.add_workspace_member(**self.caller, **body)

    @endpoint(body=WorkspaceMemberPatchSerializer)
    def partial_update(self, **body: Any) -> Identity:
        """Replace the member's groups in this workspace."""
        if not body:
            return workspaces.find_member(find_workspace(self.get_workspace()), self.uuid)
        return workspaces.update_workspace_member(**self.caller, identity_uuid=self.uuid, **body)

    @endpoint(status=204)
    def destroy(self) -> None:
        workspaces.remove_workspace_member(**self.caller, identity_uuid=self.uuid)
