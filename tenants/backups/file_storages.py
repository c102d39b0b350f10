"""The storages that hold an installation's files, labelled so that a restore can find them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from django.apps import apps
from django.conf import settings
from django.core.files.storage import FileSystemStorage, Storage, default_storage, storages
from django.db import DEFAULT_DB_ALIAS, router
from django.db.models import FileField, QuerySet

from ..conf import setting
from ..files import ROOT, walk

ARCHIVES = "archives"


@dataclass
class StorageFiles:
    """One storage, with the file fields and the folders of ours that use it."""

    storage: Storage
    fields: list[FileField] = field(default_factory=list)
    folders: set[str] = field(default_factory=set)

    def referenced(self, tables: set[str], among: list[str] | None = None) -> set[str]:
        """The files that rows refer to."""
        names: set[str] = set()
        for each in self.fields:
            if each.model._meta.db_table in tables:
                rows: QuerySet = QuerySet(each.model, using=DEFAULT_DB_ALIAS).order_by()
                rows = rows if among is None else rows.filter(**{f"{each.name}__in": among})
                names.update(filter(None, rows.values_list(each.name, flat=True)))
        return names

    def in_folders(self) -> set[str]:
        """The files in our folders. With no MEDIA_ROOT, the rest is the project's own source."""
        return {name for folder in self.folders for name in walk(self.storage, folder)}


def file_storages() -> dict[str, StorageFiles]:
    """By alias in STORAGES or, for a storage that has none, by the first field that uses it."""
    found: dict[str, StorageFiles] = {}

    def files_in(storage: Storage, name: str) -> StorageFiles:
        storage = storages["default"] if storage is default_storage else storage
        same = (store for store in found.values() if _location(store.storage) == _location(storage))
        return next(same, None) or found.setdefault(name, StorageFiles(storage))

    for alias in sorted(settings.STORAGES, key=lambda alias: (alias != "default", alias)):
        if alias != "staticfiles":
            files_in(storages[alias], alias)
    files_in(default_storage, "default").folders.add(ROOT)
    if alias := setting("ARCHIVE_STORAGE"):
        files_in(storages[alias], alias).folders.add(ARCHIVES)
    for each in sorted(_file_fields(), key=str):
        store = files_in(each.storage, str(each))
        store.fields.append(each)
        store.folders.add(ROOT)
    return found


def _location(storage: Storage) -> object:
    return storage.location if isinstance(storage, FileSystemStorage) else id(storage)


def _file_fields() -> Iterator[FileField]:
    for model in apps.get_models():
        if router.allow_migrate_model(DEFAULT_DB_ALIAS, model):
            yield from (f for f in model._meta.local_fields if isinstance(f, FileField))
