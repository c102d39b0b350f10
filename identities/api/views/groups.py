"""The routes for a tenant's groups."""

from typing import Any

from tenants.api import endpoint
from tenants.api.base.viewsets import ReadViewSet

from ... import services
from ...models import Group
from .. import serializers as s
from ..filters import GroupFilter


class GroupViewSet(ReadViewSet):
    """The tenant's groups."""

    tag = "people"
    queryset = Group.objects.all()
    serializer_class = s.GroupSerializer
    permission_domain = "Group"
    lookup_url_kwarg = "groupUuid"
    filterset_class = GroupFilter
    ordering = ["name"]
    ordering_fields = ["name", "created_at"]

    @endpoint(body=s.NewGroupSerializer, status=201)
    def create(self, **body: Any) -> Group:
        return services.create_group(**self.caller, **body)

    @endpoint(body=s.GroupPatchSerializer)
    def partial_update(self, **body: Any) -> Group:
        return services.update_group(**self.caller, uuid=self.uuid, **body)

    @endpoint(status=204)
    def destroy(self) -> None:
        services.delete_group(**self.caller, uuid=self.uuid)
