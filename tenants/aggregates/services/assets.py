"""Uploading and deleting a tenant's files."""

import hashlib
import re
from uuid import UUID, uuid4

from django.core.files import File
from django.db import transaction
from django.utils.translation import gettext as _

from ...access import ANY_WORKSPACE, Actor
from ...changes import Lock, change
from ...core.validation import clean_text
from ...errors import NotFound
from ...files import check_upload_size
from ...isolation.scopes import TenantRef
from ..models import Asset
from ..models.assets import MAX_FILE_NAME_LENGTH
from .workspaces import existing_workspace

_MEDIA_TYPE = re.compile(r"[\w.+-]{1,127}/[\w.+-]{1,127}", re.ASCII)
# They can make "invoice<mark>fdp.exe" read as "invoiceexe.pdf".
_DIRECTION_MARKS = re.compile("[\u202a-\u202e\u2066-\u2069]")


def upload_asset(
    *,
    actor: Actor,
    tenant: TenantRef,
    file: File,
    name: str = "",
    uuid: UUID | None = None,
    workspace_uuid: UUID | None = None,
) -> Asset:
    """Store a file in the tenant, and return its `Asset`.

    Needs `Asset.Create`, in the workspace if one is given. `name` is the file's own name by
    default. Raises `TooLarge` for a file over `TENANTRY_MAX_UPLOAD_BYTES`, and `Invalid` for a bad
    name or an unknown workspace.
    """
    asset = Asset(uuid=uuid or uuid4())
    try:
        with change(actor, "Asset.Create", tenant, lock=Lock.NONE, workspace=workspace_uuid) as c:
            check_upload_size(file.size)
            asset.name, asset.size = _file_name(name or file.name or ""), file.size
            asset.content_type, asset.sha256 = _media_type(file), _sha256(file)
            asset.workspace = existing_workspace(workspace_uuid)
            # Under a name of ours, which no other upload can have or guess.
            asset.file.save(uuid4().hex, file, save=False)
            asset.save(force_insert=True)
            c.record("AssetAddedEvent", _event_data(asset))
    except BaseException:
        if asset.file:
            asset.file.delete(save=False)
        raise
    return asset


def delete_asset(*, actor: Actor, tenant: TenantRef, uuid: UUID) -> None:
    """Delete an asset. Its file is removed from the storage once the transaction commits.

    Needs `Asset.Delete`. Raises `NotFound` if the tenant has no such asset, or if it lies outside
    the actor's workspaces.
    """
    with change(actor, "Asset.Delete", tenant, lock=Lock.NONE, workspace=ANY_WORKSPACE) as c:
        asset = Asset.objects.select_for_update().filter(pk=uuid).first()
        if not (asset and c.standing.may("Asset.Delete", workspace=asset.workspace_id)):
            raise NotFound(_("There is no such file in this tenant."))
        c.record("AssetRemovedEvent", _event_data(asset))
        asset.delete()
        # If the storage fails, the file is out of reach, and goes with the tenant's folder.
        transaction.on_commit(lambda: asset.file.delete(save=False), robust=True)


def _file_name(given: str) -> str:
    last_part = re.split(r"[/\\]", _DIRECTION_MARKS.sub("", given))[-1]
    return clean_text(last_part, field="name", required=True, max_length=MAX_FILE_NAME_LENGTH)


def _media_type(file: File) -> str:
    claimed = getattr(file, "content_type", None) or ""
    return claimed.lower() if _MEDIA_TYPE.fullmatch(claimed) else "application/octet-stream"


def _sha256(file: File) -> str:
    checksum = hashlib.sha256()
    for chunk in file.chunks():
        checksum.update(chunk)
    return checksum.hexdigest()


def _event_data(asset: Asset) -> dict[str, object]:
    return {"assetUuid": asset.pk, "name": asset.name, "size": asset.size}
