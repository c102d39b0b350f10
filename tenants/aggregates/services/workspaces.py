"""Finds and locks the workspace into which a record or a file is being put."""

from uuid import UUID

from django.db import DEFAULT_DB_ALIAS
from django.utils.translation import gettext as _

from ...errors import Invalid
from ...models import Workspace


def existing_workspace(uuid: UUID | None) -> Workspace | None:
    """The workspace for a row of the tenant in scope. Another tenant's reads as a missing one."""
    if uuid is None:
        return None
    # The key is checked only at the commit, so the workspace must be kept from going until then.
    query = "SELECT * FROM tenants_workspace WHERE uuid = %s FOR KEY SHARE"
    if found := list(Workspace.objects.db_manager(DEFAULT_DB_ALIAS).raw(query, [uuid])):
        return found[0]
    message = _("There is no such workspace in this tenant.")
    raise Invalid(message, code="unknown-workspace", field="workspace_uuid")
