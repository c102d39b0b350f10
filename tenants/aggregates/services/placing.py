from uuid import UUID

from django.utils.translation import gettext as _

from ...errors import Invalid
from ...models import Workspace


def existing_workspace(uuid: UUID | None) -> Workspace | None:
    """The workspace for a row of the tenant in scope. Another tenant's reads as a missing one."""
    if uuid is None:
        return None
    if workspace := Workspace.objects.filter(pk=uuid).first():
        return workspace
    message = _("There is no such workspace in this tenant.")
    raise Invalid(message, code="unknown-workspace", field="workspace_uuid")
