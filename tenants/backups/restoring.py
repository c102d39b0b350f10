"""Restores a backup into an empty installation."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO
from zipfile import ZipFile

import psycopg
from django.conf import settings
from django.contrib.auth import get_user_model
from django.contrib.contenttypes.models import ContentType
from django.core.exceptions import SuspiciousFileOperation
from django.core.files import File
from django.core.files.storage import Storage
from django.core.files.utils import validate_file_name
from django.core.management import call_command
from django.db import DatabaseError, connection
from django.db.migrations import Migration
from django.db.migrations.executor import MigrationExecutor

from ..encryption.keys import KeyProblem, key_ring
from ..isolation import unscoped
from . import tables
from .archive import (
    BackupError,
    BackupResult,
    Manifest,
    chunks,
    file_member,
    open_backup,
    secret_key_mark,
    table_member,
)
from .file_storages import file_storages

# What migrating or merely running an empty installation writes.
_HOUSEKEEPING = (
    *("auth_permission", "django_content_type", "django_session", "django_site"),
    *("procrastinate_", "tenants_closure", "tenants_ratewindow"),
)
_ROWS_WHEN_EMPTY = {"tenants_tenant": 1, "identities_group": 3}
_MAX_COMPARED_ROWS = 100_000

Upload = tuple[Storage, str, str]  # where to, under what name, from which member


def restore(path: Path, *, without_keys: bool = False) -> BackupResult:
    """Fill an empty installation. It checks all that it can before the first write."""
    with open_backup(path) as (archive, manifest):
        warnings = _check_keys(manifest, without_keys)
        try:
            with tables.unscoped_transaction():
                _require_empty(tables.tables(), archive, manifest)
            executor = MigrationExecutor(connection)
            needed, later = _plan(executor, manifest)
            uploads = list(_uploads(archive, manifest))
            _migrate(executor, needed, later)
            _load(archive, manifest, uploads, is_new=bool(needed))
        except (DatabaseError, psycopg.Error, OSError) as error:
            reason = str(error).partition("\n")[0]
            raise BackupError(f"Nothing was restored: {reason}") from error
    ContentType.objects.clear_cache()
    if later:
        warnings.append("The backup is from an earlier version. Run migrate next.")
    return BackupResult(manifest, warnings)


def _check_keys(manifest: Manifest, without_keys: bool) -> list[str]:
    lacking, warnings = set(manifest.key_ids), []
    with suppress(KeyProblem):
        lacking -= {key.id for key in key_ring()}
    if ids := ", ".join(sorted(lacking)):
        if not without_keys:
            raise BackupError(
                f"The backup's secrets need a key that this installation lacks ({ids}). Give it "
                "the old installation's keys for secrets, or pass --without-keys to do without."
            )
        warnings.append(f"Secrets cannot be read until their key is back ({ids}).")
    secret_keys = [settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS]
    if manifest.secret_key_mark not in map(secret_key_mark, secret_keys):
        warnings.append("SECRET_KEY differs: people must sign in again, and mailed links are void.")
    return warnings


def _require_empty(
    found: list[tables.Table], archive: ZipFile, manifest: Manifest, *, is_new: bool = False
) -> None:
    """A project's migrations may fill its shared tables, which is fine if no row would be lost."""
    for table in sorted(found, key=lambda table: table.name != "tenants_tenant"):
        allowed = _ROWS_WHEN_EMPTY.get(table.name, 0)
        if table.name.startswith(_HOUSEKEEPING) or table.count(allowed + 1) <= allowed:
            continue
        is_users = table.name == get_user_model()._meta.db_table
        is_shared = not (table.is_guarded or allowed or is_users)
        if not (is_new or (is_shared and _is_in_backup(table, archive, manifest))):
            raise BackupError(
                f"This installation is not empty: {table.name} has rows. Restore into a new "
                "data folder or database."
            )


def _is_in_backup(table: tables.Table, archive: ZipFile, manifest: Manifest) -> bool:
    if table.name not in manifest.columns or table.count(_MAX_COMPARED_ROWS) == _MAX_COMPARED_ROWS:
        return False
    rows = set(table.read())
    with archive.open(table_member(table.name)) as saved:
        rows.difference_update(saved)
    return not rows


def _plan(executor: MigrationExecutor, manifest: Manifest) -> tuple[list[Migration], bool]:
    """The migrations that bring the database to the backup's state, and whether others follow."""
    loader = executor.loader
    saved = {(app, name) for app, name in manifest.migrations}
    for key, squashed in loader.replacements.items():
        if key in loader.graph.nodes and saved.issuperset(map(tuple, squashed.replaces)):
            saved = saved.difference(map(tuple, squashed.replaces)) | {key}
    if unknown := sorted(saved - set(loader.graph.nodes)):
        raise BackupError(
            f"The backup has the migration {'.'.join(unknown[0])}, which this project lacks. "
            "Restore it with the same apps, at the same or a later version."
        )
    if ahead := sorted(set(loader.graph.nodes).intersection(loader.applied_migrations) - saved):
        raise BackupError(
            f"This database has the migration {'.'.join(ahead[0])}, which the backup predates. "
            "Restore into a database that has not been migrated, then run migrate."
        )
    pending = [step for step, _back in executor.migration_plan(loader.graph.leaf_nodes())]
    needed = [step for step in pending if (step.app_label, step.name) in saved]
    return needed, len(needed) < len(pending)


@unscoped(reason="migrations work on every tenant")
def _migrate(executor: MigrationExecutor, needed: list[Migration], others_follow: bool) -> None:
    if needed and others_follow:
        executor.migrate([], plan=[(step, False) for step in needed])
    elif needed:
        call_command("migrate", interactive=False, verbosity=0)
    call_command("createcachetable", verbosity=0)


def _uploads(archive: ZipFile, manifest: Manifest) -> Iterator[Upload]:
    """The files to store. One that is already there, as in a bucket that was kept, must match."""
    by_label = file_storages()
    for label, names in manifest.files.items():
        if label not in by_label:
            raise BackupError(f"The backup has files of the storage {label}, which is not set up.")
        storage = by_label[label].storage
        for name in names:
            try:
                validate_file_name(name, allow_relative_path=True)
            except SuspiciousFileOperation:
                raise BackupError(
                    f"The backup names a file outside its storage: {name!r}."
                ) from None
            member = file_member(label, name)
            if not storage.exists(name):
                yield storage, name, member
                continue
            with storage.open(name, "rb") as present, archive.open(member) as saved:
                if _digest(present) != _digest(saved):
                    raise BackupError(f"The storage {label} already has a different {name!r}.")


def _digest(content: IO[bytes]) -> bytes:
    digest = hashlib.sha256()
    for chunk in chunks(content):
        digest.update(chunk)
    return digest.digest()


def _load(archive: ZipFile, manifest: Manifest, uploads: list[Upload], *, is_new: bool) -> None:
    with ExitStack() as undo:
        with tables.unscoped_transaction():
            found = tables.tables()
            tables.lock(found, "ACCESS EXCLUSIVE")
            _require_empty(found, archive, manifest, is_new=is_new)
            filled = _tables_to_fill(found, manifest)
            with tables.guards_disabled():
                tables.run(f"TRUNCATE {', '.join(table.name for table in filled)}")
                for table in filled:
                    with archive.open(table_member(table.name)) as saved:
                        if table.load(chunks(saved)) != manifest.rows[table.name]:
                            raise BackupError(f"The backup lacks rows of {table.name}.")
            tables.restart_sequences(manifest.sequences)
            tables.run(f"ANALYZE {', '.join(table.name for table in filled)}")
            for upload in uploads:
                _store(archive, upload, undo)
        undo.pop_all()


def _tables_to_fill(found: list[tables.Table], manifest: Manifest) -> list[tables.Table]:
    here = {table.name: table for table in found}
    for name, columns in manifest.columns.items():
        if name not in here and manifest.rows[name]:
            raise BackupError(f"No migration makes the backup's table {name}. Create it first.")
        if name in here and here[name].columns != columns:
            differing = sorted(dict(set(here[name].columns.items()) ^ set(columns.items())))
            raise BackupError(f"The column {name}.{differing[0]} differs from the backup's.")
    return [table for table in found if table.name in manifest.columns]


def _store(archive: ZipFile, upload: Upload, undo: ExitStack) -> None:
    storage, name, member = upload
    undo.callback(_discard, storage, name)
    with archive.open(member) as saved:
        content = File(saved, name)
        content.size = archive.getinfo(member).file_size
        stored = storage.save(name, content)
    if stored != name:
        undo.callback(_discard, storage, stored)
        raise BackupError(f"The storage renamed {name!r} to {stored!r}, which no row refers to.")
    # The rows must not be on the disk before their files are.
    with suppress(NotImplementedError, FileNotFoundError), Path(storage.path(name)).open() as file:
        os.fsync(file)


def _discard(storage: Storage, name: str) -> None:
    with suppress(OSError):  # the error that stopped the restore is the one to report
        storage.delete(name)
