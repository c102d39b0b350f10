"""Writes a backup of the whole installation."""

import os
import tempfile
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

import psycopg
from django.core.exceptions import SuspiciousFileOperation
from django.db import DatabaseError, connection
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from ..encryption import prefix_of
from ..encryption.keys import Key, KeyProblem, key_ring
from . import tables
from .archive import (
    BackupError,
    BackupResult,
    Manifest,
    chunks,
    file_member,
    secret_key_mark,
    table_member,
)
from .file_storages import StorageFiles, file_storages

ATTEMPTS = 3
ROWS_AT_ONCE = 200


def back_up(path: Path, *, overwrite: bool = False) -> BackupResult:
    """Write the installation as of one moment. `path` appears whole, or not at all."""
    if path.is_dir():
        raise BackupError(f"{path} is a folder. Name a file.")
    if path.exists() and not (overwrite and path.is_file()):
        raise BackupError(f"{path} already exists. Name another file, or pass --overwrite.")
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
            draft = Path(folder) / "draft"
            draft.touch(mode=0o600)
            for _attempt in range(ATTEMPTS):
                with draft.open("wb") as file:
                    outcome, is_exact = _write(file)
                    file.flush()
                    os.fsync(file.fileno())
                if is_exact:
                    break
            draft.replace(path)
        _sync_folder(path.parent)
    except OSError as error:
        is_a_stored_file = error.filename and f".{path.name}." not in str(error.filename)
        where = f" ({error.filename})" if is_a_stored_file else ""
        raise BackupError(f"Cannot write {path}: {error.strerror or error}{where}.") from error
    except (DatabaseError, psycopg.Error) as error:
        raise BackupError(f"Cannot read the database: {str(error).splitlines()[0]}") from error
    return outcome


def _write(file: IO[bytes]) -> tuple[BackupResult, bool]:
    """Also returns False if a file of the snapshot was deleted before it could be copied."""
    keys, by_label, missing = _keys(), file_storages(), {}
    with (
        tables.unscoped_transaction(snapshot=True),
        ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        manifest = Manifest(
            timezone.now().isoformat(timespec="seconds"), _migrations(), secret_key_mark()
        )
        found = tables.tables()
        tables.lock(found, "ACCESS SHARE")
        if hidden := tables.with_other_policies():
            raise BackupError(
                f"A policy on {hidden[0]} that is not Tenantry's may hide rows from a backup."
            )
        keys |= _keys()  # a rotation may have added one just before the snapshot
        names = {table.name.strip('"') for table in found}
        # Files go first, as they are not in the snapshot and may be deleted at any time.
        for label, store in by_label.items():
            referenced = store.referenced(names)
            wanted = sorted(referenced | store.in_folders())
            if copied := [name for name in wanted if _copy_file(archive, label, store, name)]:
                manifest.files[label] = copied
            if gone := referenced.difference(copied):
                missing[label] = sorted(gone)
        used = {key for table in found for key in _copy_table(archive, manifest, table, keys)}
        manifest.key_ids = sorted(key.id for key in used)
        manifest.sequences = tables.next_values()
        manifest.write(archive)
    with tables.unscoped_transaction():
        is_exact = all(
            by_label[s].referenced(names, gone) == set(gone) for s, gone in missing.items()
        )
    warnings = [
        f"A row names the file {name!r}, which the storage {label} does not have."
        for label, gone in missing.items()
        for name in gone
    ]
    return BackupResult(manifest, warnings), is_exact


def _migrations() -> list[list[str]]:
    """Those applied that this code knows. A removed app leaves others on record."""
    loader = MigrationLoader(connection)
    applied = {key for key in loader.graph.nodes if key in loader.applied_migrations}
    if not any(app == "tenants" for app, _name in applied):
        raise BackupError("The database has not been migrated, so there is nothing to back up.")
    return [list(key) for key in sorted(applied)]


def _keys() -> set[Key]:
    with suppress(KeyProblem):
        return set(key_ring())
    return set()


def _copy_table(
    archive: ZipFile, manifest: Manifest, table: tables.Table, keys: set[Key]
) -> set[Key]:
    """Returns the keys that have encrypted something in the table, in any kind of column."""
    rows, count, used = table.read(), 0, set()
    with closing(rows), archive.open(table_member(table.name), "w", force_zip64=True) as member:
        while batch := list(islice(rows, ROWS_AT_ONCE)):
            text = b"".join(batch)
            member.write(text)
            count += len(batch)
            used |= {key for key in keys if prefix_of(key).encode() in text}
    manifest.columns[table.name], manifest.rows[table.name] = table.columns, count
    return used


def _copy_file(archive: ZipFile, label: str, store: StorageFiles, name: str) -> bool:
    try:
        content = store.storage.open(name, "rb")
    except (FileNotFoundError, IsADirectoryError, SuspiciousFileOperation):
        return False
    with content, archive.open(file_member(label, name), "w", force_zip64=True) as member:
        member.writelines(chunks(content))
    return True


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
