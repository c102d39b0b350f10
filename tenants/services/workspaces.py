"""A tenant's workspaces. Their members belong to the identities app."""

from uuid import UUID, uuid4

from django.db.models import ProtectedError, QuerySet, RestrictedError
from django.utils.translation import gettext as _

from ..access import Actor, Decision
from ..changes import change
from ..core.validation import clean_name, clean_text
from ..errors import Conflict, NotFound
from ..isolation.scopes import TenantRef
from ..models import Workspace

MAX_DESCRIPTION_LENGTH = 1000
MAX_WORKSPACES = 1000  # a picker lists them all


def create_workspace(
    *, actor: Actor, tenant: TenantRef, name: str, description: str = "", uuid: UUID | None = None
) -> Workspace:
    """Create a workspace in the tenant, and return it.

    Needs `Workspace.Create`. Raises `Duplicate` if the name or the UUID is taken, and `Conflict` if
    the tenant has as many workspaces as it may.
    """
    with change(actor, "Workspace.Create", tenant) as c:
        if Workspace.objects.count() >= MAX_WORKSPACES:
            message = _("A tenant has at most %d workspaces.") % MAX_WORKSPACES
            raise Conflict(message, code="too-many-workspaces")
        workspace = Workspace.objects.create(
            uuid=uuid or uuid4(), name=clean_name(name), description=_clean(description)
        )
        c.record("WorkspaceAddedEvent", _event_data(workspace))
        return workspace


def update_workspace(
    *,
    actor: Actor,
    tenant: TenantRef,
    uuid: UUID,
    name: str | None = None,
    description: str | None = None,
) -> Workspace:
    """Change a workspace's name or description, and return it. None leaves a value as it is.

    Needs `Workspace.Update`. Raises `NotFound` if the tenant has no workspace with this UUID, and
    `Duplicate` if the name is taken.
    """
    with change(actor, "Workspace.Update", tenant) as c:
        workspace = find_workspace(uuid)
        before = _event_data(workspace)
        if name is not None:
            workspace.name = clean_name(name)
        if description is not None:
            workspace.description = _clean(description)
        if _event_data(workspace) != before:
            workspace.save()
            c.record("WorkspaceUpdatedEvent", {**_event_data(workspace), "before": before})
        return workspace


def delete_workspace(*, actor: Actor, tenant: TenantRef, uuid: UUID) -> None:
    """Delete a workspace. What happens to its records is up to the `on_delete` of their models.

    Needs `Workspace.Delete`. Raises `NotFound` if the tenant has no workspace with this UUID, and
    `Conflict` if it still holds protected records.
    """
    with change(actor, "Workspace.Delete", tenant) as c:
        workspace = find_workspace(uuid, lock=True)  # waits for a record that is being put in it
        c.record("WorkspaceRemovedEvent", _event_data(workspace))
        try:
            workspace.delete()
        except (ProtectedError, RestrictedError):
            message = _("%s still holds records. Move or delete them first.") % workspace.name
            raise Conflict(message, code="in-use") from None


def find_workspace(uuid: UUID, *, lock: bool = False) -> Workspace:
    rows = Workspace.objects.select_for_update() if lock else Workspace.objects.all()
    if workspace := rows.filter(pk=uuid).first():
        return workspace
    raise NotFound(_("There is no such workspace in this tenant."))


def workspaces_under(decision: Decision) -> QuerySet[Workspace]:
    """The workspaces in which a decision made for `ANY_WORKSPACE` holds."""
    own = decision.workspace_uuids
    return Workspace.objects.all() if own is None else Workspace.objects.filter(pk__in=own)


def _clean(description: str) -> str:
    return clean_text(description, field="description", max_length=MAX_DESCRIPTION_LENGTH)


def _event_data(workspace: Workspace) -> dict[str, object]:
    return {
        "workspaceUuid": workspace.pk,
        "name": workspace.name,
        "description": workspace.description,
    }
