"""Deletes the files of purged tenants, from a list that commits with the purge."""

import logging
from uuid import UUID

from django.apps import apps
from django.core.files.storage import default_storage
from django.db import DEFAULT_DB_ALIAS
from django.db.models import FileField

from ..files import file_fields, files_of
from ..isolation import unscoped
from ..models import Leftover

BATCH = 2000

logger = logging.getLogger("tenantry.purge")


def list_for_deletion(tenant_uuid: UUID) -> None:
    """Save the names of the tenant's files. Call it in the purge, before the rows are removed."""
    labels = {id(field.storage): str(field) for field in file_fields()}
    labels[id(default_storage)] = ""
    files = files_of(tenant_uuid)
    Leftover.objects.bulk_create(
        (Leftover(field=labels[id(storage)], name=name) for storage, name in files), BATCH
    )


def delete_listed() -> int:
    """Delete the listed files, and return how many are left for the next run."""
    storages = {"": default_storage, **{str(field): field.storage for field in file_fields()}}
    listed = Leftover.objects.using(DEFAULT_DB_ALIAS).order_by("pk")
    batch = list(listed[:BATCH])
    while batch:
        kept, done = _in_use([file.name for file in batch]), []
        for file in batch:
            try:
                if file.name not in kept:
                    storages[file.field].delete(file.name)
            except Exception:
                logger.warning("The file %r could not be deleted.", file.name, exc_info=True)
            else:
                done.append(file.pk)
        listed.filter(pk__in=done).delete()
        batch = list(listed.filter(pk__gt=batch[-1].pk)[:BATCH])
    return listed.count()


@unscoped(reason="a file stays while any tenant's row still names it")
def _in_use(names: list[str]) -> set[str]:
    """The names to keep: those that a row still has, and the defaults of file fields."""
    used: set[str] = set()
    for model in apps.get_models():
        rows = model._base_manager.using(DEFAULT_DB_ALIAS)
        for field in model._meta.local_fields:
            if isinstance(field, FileField):
                naming = rows.filter(**{f"{field.name}__in": names})
                used.update(naming.values_list(field.name, flat=True), [field.get_default()])
    return used
