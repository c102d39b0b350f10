"""Files that belong to a tenant. Each lies in the folder of the tenant that owns its row."""

import posixpath
from collections.abc import Iterator
from typing import cast

from django.apps import apps
from django.core.files.storage import Storage, default_storage
from django.db import models
from django.db.models.fields.files import FieldFile
from django.http import FileResponse
from django.template.defaultfilters import filesizeformat
from django.utils import timezone
from django.utils.deconstruct import deconstructible
from django.utils.translation import gettext as _

from .conf import setting
from .errors import NotFound, TooLarge
from .isolation import TenantField, TenantQuerySet
from .isolation.fields import is_tenant_owned
from .isolation.scopes import TenantRef, tenant_scope, uuid_of

ROOT = "tenants"


def folder_of(tenant: TenantRef) -> str:
    """The tenant's folder in any storage: tenants/<uuid>."""
    return f"{ROOT}/{uuid_of(tenant)}"


@deconstructible
class TenantPath:
    """An `upload_to` that stores a file in the folder of the tenant that owns its row.

    `folder` may contain `strftime` codes, as in `TenantPath("invoices/%Y")`.
    """

    def __init__(self, folder: str = "") -> None:
        if folder.startswith("/") or ".." in folder.split("/"):
            raise ValueError(f"{folder!r} would leave the tenant's folder.")
        self.folder = folder

    def __call__(self, row: models.Model, filename: str) -> str:
        # Refuses a row that the scope may not write, before its file is stored.
        owner = cast(TenantField, row._meta.get_field("tenant")).stamp(row)
        name = posixpath.basename(filename.replace("\\", "/"))
        return posixpath.join(folder_of(owner), timezone.now().strftime(self.folder), name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TenantPath) and other.folder == self.folder

    def __hash__(self) -> int:
        return hash(self.folder)


def check_upload_size(size: int) -> None:
    """Raise TooLarge if the size is over TENANTRY_MAX_UPLOAD_BYTES."""
    if size > (limit := setting("MAX_UPLOAD_BYTES")):
        raise TooLarge(_("A file may have at most %s.") % filesizeformat(limit), field="file")


def download(file: FieldFile, name: str = "") -> FileResponse:
    """Return a response that sends a stored file as an attachment, so that no browser runs it.

    It checks no permission, so authorise the caller first. `name` is the name to save the file
    under, by default its own. Raises `NotFound` if the storage lacks the file.
    """
    try:
        content = file.storage.open(file.name or "", "rb") if file else None
    except FileNotFoundError:
        content = None
    if content is None:
        raise NotFound(_("The file is missing from the storage."), code="file-missing")
    return FileResponse(
        content,
        as_attachment=True,
        filename=name or posixpath.basename(file.name or ""),
        content_type="application/octet-stream",
        headers={
            "Cache-Control": "no-store",
            "Content-Security-Policy": "default-src 'none'; sandbox",
            "X-Content-Type-Options": "nosniff",
        },
    )


def file_fields() -> list[models.FileField]:
    """The file fields of every tenant-owned table."""
    return [
        field
        for model in apps.get_models()
        if is_tenant_owned(model) and not model._meta.proxy
        for field in model._meta.local_fields
        if isinstance(field, models.FileField)
    ]


def files_of(tenant: TenantRef) -> list[tuple[Storage, str]]:
    """List a tenant's files, as pairs of a storage and a name.

    These are the files in the tenant's folders, and those outside any tenant's folder that its rows
    name. Call it before the rows are deleted. A file that a row names may be missing from its
    storage.
    """
    found = {(id(storage), name): (storage, name) for storage, name in files_in_folders(tenant)}
    with tenant_scope(tenant):
        for field in file_fields():
            rows: TenantQuerySet[models.Model] = TenantQuerySet(field.model)
            for name in rows.order_by().values_list(field.name, flat=True).distinct():
                if name and not is_in_another_tenants_folder(name, folder_of(tenant)):
                    found[id(field.storage), name] = (field.storage, name)
    return list(found.values())


def files_in_folders(tenant: TenantRef) -> list[tuple[Storage, str]]:
    """The files in the tenant's folder of each storage, whether or not a row names them."""
    storages = {id(s): s for s in (default_storage, *(field.storage for field in file_fields()))}
    return [(s, name) for s in storages.values() for name in walk(s, folder_of(tenant))]


def is_in_another_tenants_folder(name: str, folder: str) -> bool:
    path = posixpath.normpath(name)
    return path.startswith(f"{ROOT}/") and not path.startswith(f"{folder}/")


def walk(storage: Storage, folder: str) -> Iterator[str]:
    """Yield the name of every file below a folder, in sorted order."""
    try:
        folders, names = storage.listdir(folder)
    except (FileNotFoundError, NotImplementedError):
        return
    yield from (f"{folder}/{name}" for name in sorted(names))
    for inner in sorted(folders):
        yield from walk(storage, f"{folder}/{inner}")
