"""Everything that a tenant owns, as a ZIP that is made while it is read.

All rows come from one statement, read through a cursor. That is one snapshot at any isolation
level, inside a caller's transaction too, and it works behind a transaction pooler.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter
from typing import IO, Any
from uuid import UUID, uuid4
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from django.core.exceptions import SuspiciousFileOperation
from django.core.files.storage import Storage, default_storage
from django.db import DEFAULT_DB_ALIAS, Error, connection, connections
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import AutoField, Field, FileField, Model, QuerySet
from django.utils import timezone

from .core.registry import Registry
from .encryption import EncryptedField
from .files import file_fields, files_in_folders, folder_of, is_in_another_tenants_folder
from .isolation import tenant_scope
from .isolation.introspection import column_of, is_built_in, owned_models, table_of
from .models import Tenant

FORMAT = 1
FETCHED_ROWS = 200
CHUNK_BYTES = 64 * 1024

Rows = Callable[[UUID], QuerySet[Any, Any]]
_registered_rows: Registry[Rows] = Registry()


def register_export(name: str, rows: Rows) -> None:
    """Add a file to every tenant's export, for a table that spans tenants.

    `rows` is called with the tenant's UUID and returns a `values()` queryset. Its rows are written
    to `data/<name>.jsonl`. A `TenantModel` is exported without this.
    """
    _registered_rows.add(rows, key=name)


@dataclass
class _Part:
    """One query of the export, whose rows become one file in the ZIP or name stored files."""

    path: str
    sql: str  # selects one text column
    parameters: list[Any]
    storage: Storage | None = None  # set if the column holds the names of files


@dataclass
class _WriteBuffer:
    """What the ZIP is written to. It cannot seek, so nothing written is needed again."""

    pending: bytearray = field(default_factory=bytearray)

    def write(self, data: bytes) -> int:
        self.pending += data
        return len(data)

    def flush(self) -> None:
        pass

    def drain(self, at_least: int = CHUNK_BYTES) -> Iterator[bytes]:
        if len(self.pending) >= at_least:
            chunk, self.pending = bytes(self.pending), bytearray()
            yield chunk


def export_archive(tenant_uuid: UUID, *, by_system: bool = True) -> Iterator[bytes]:
    """Yield the bytes of a tenant's ZIP. The caller must have authorised the export.

    The iterator holds a database connection until it is exhausted or closed.
    """
    return tenant_scope(tenant_uuid).iterate(_Export(tenant_uuid, by_system).chunks())


class _Export:
    def __init__(self, tenant_uuid: UUID, by_system: bool) -> None:
        self.tenant_uuid, self.by_system = tenant_uuid, by_system
        self.pipe = _WriteBuffer()
        self.zip = ZipFile(self.pipe, "w")  # type: ignore[call-overload]
        self.began = timezone.now()
        self.counts: dict[str, int] = {}
        self.missing: set[str] = set()
        self.folders = {id(f.storage): f"files-{str(f).lower()}/" for f in file_fields()}
        self.folders[id(default_storage)] = "files/"

    def chunks(self) -> Iterator[bytes]:
        parts = _parts(self.tenant_uuid, self.by_system)
        stored = files_in_folders(self.tenant_uuid)
        self.counts = dict.fromkeys((part.path for part in parts if part.path), 0)
        with _in_transaction() as database:
            for number, rows in groupby(_read(database, parts), itemgetter(0)):
                part, texts = parts[number], map(itemgetter(1), rows)
                if part.storage is None:
                    yield from self._rows(part, texts)
                else:
                    yield from self._files(part.storage, texts)
        for storage, name in stored:  # adds those in the tenant's folder that no row names
            yield from self._files(storage, [name])
        manifest = {
            "format": FORMAT,
            "tenantUuid": str(self.tenant_uuid),
            "exportedAt": self.began.isoformat(),
            "rows": self.counts,
            "missingFiles": sorted(self.missing),
        }
        with self._entry("manifest.json") as entry:
            entry.write(json.dumps(manifest, indent=2).encode())
        self.zip.close()
        yield from self.pipe.drain(1)

    def _rows(self, part: _Part, lines: Iterator[str]) -> Iterator[bytes]:
        with self._entry(part.path) as entry:
            for line in lines:
                entry.write(f"{line}\n".encode())
                self.counts[part.path] += 1
                yield from self.pipe.drain()

    def _files(self, storage: Storage, names: Iterable[str]) -> Iterator[bytes]:
        for name in names:
            path = self.folders[id(storage)] + _safe_path(name)
            if path in self.zip.NameToInfo or is_in_another_tenants_folder(
                name, folder_of(self.tenant_uuid)
            ):
                continue
            try:
                source = storage.open(name, "rb")
            except (FileNotFoundError, SuspiciousFileOperation):
                self.missing.add(path)
                continue
            with source, self._entry(path) as entry:
                for chunk in source.chunks(CHUNK_BYTES):
                    entry.write(chunk)
                    yield from self.pipe.drain()

    def _entry(self, path: str) -> IO[bytes]:
        info = ZipInfo(path, self.began.timetuple()[:6])
        info.compress_type, info.external_attr = ZIP_DEFLATED, 0o600 << 16
        # Its size is not known beforehand, and may pass 2 GiB.
        return self.zip.open(info, "w", force_zip64=True)


def _parts(uuid: UUID, by_system: bool) -> list[_Part]:
    columns = [f.attname for f in Tenant._meta.fields if f.name != "name_key"]
    models = owned_models()
    return [
        _queried("tenant.json", Tenant.objects.filter(pk=uuid).values(*columns)),
        *(_table(model, uuid, by_system) for model in models),
        *(
            _queried(f"data/{name}.jsonl", rows(uuid))
            for name, rows in sorted(_registered_rows.items())
        ),
        *(_file_names(field, uuid) for field in file_fields() if field.model in models),
    ]


def _table(model: type[Model], uuid: UUID, by_system: bool) -> _Part:
    secret = getattr(model, "secret_fields", ())
    columns = [
        f"{_value_of(f)} AS {column_of(f)}"
        for f in model._meta.local_fields
        if f.column and f.name not in secret and not isinstance(f, EncryptedField)
    ]
    sql = f"SELECT {', '.join(columns)} FROM {table_of(model)} WHERE tenant_id = %s"
    parameters: Sequence[Any] = ()
    if not by_system and (kept := getattr(model, "for_system_administrators", None)):
        keys = model._base_manager.filter(kept()).values("pk")
        hidden, parameters = keys.query.get_compiler(DEFAULT_DB_ALIAS).as_sql()
        sql += f" AND {column_of(model._meta.pk)} NOT IN ({hidden})"
    return _Part(f"data/{model._meta.label_lower}.jsonl", _as_json(sql), [uuid, *parameters])


def _value_of(field: Field) -> str:
    """The SQL for a column. A model's `exported_as` overrides it, to hide part of a value."""
    model = field.model
    unlisted = model._meta.auto_created or is_built_in(model)
    if unlisted and isinstance(field, AutoField) and not model._meta.related_objects:
        # All tenants draw on one sequence, whose gaps would count the others' rows.
        return f"row_number() OVER (ORDER BY {column_of(field)})"
    return str(getattr(model, "exported_as", {}).get(field.name, column_of(field)))


def _file_names(field: FileField, uuid: UUID) -> _Part:
    column, table = column_of(field), table_of(field.model)
    sql = f"SELECT {column}::text FROM {table} WHERE tenant_id = %s AND {column} <> ''"
    return _Part("", sql, [uuid], field.storage)


def _queried(path: str, rows: QuerySet[Any, Any]) -> _Part:
    sql, parameters = rows.query.get_compiler(DEFAULT_DB_ALIAS).as_sql()
    return _Part(path, _as_json(sql), list(parameters))


def _as_json(sql: str) -> str:
    return f"SELECT to_jsonb(exported.*)::text FROM ({sql}) exported"


@contextmanager
def _in_transaction() -> Iterator[BaseDatabaseWrapper]:
    """The caller's transaction, or else one on a connection of its own.

    A download may be abandoned and then closed from any thread, whose own work it must not end.
    """
    if connection.in_atomic_block:
        yield connections[DEFAULT_DB_ALIAS]
        return
    own = connections.create_connection(DEFAULT_DB_ALIAS)
    own.inc_thread_sharing()
    try:
        own.set_autocommit(False)
        yield own
    finally:
        with suppress(Error):
            own.rollback()
        own.close()


def _read(database: BaseDatabaseWrapper, parts: list[_Part]) -> Iterator[tuple[int, str]]:
    """A cursor's plan is never parallel, so the parts come one after another."""
    name = f"export_{uuid4().hex}"
    union = " UNION ALL ".join(f"SELECT {n}, p.* FROM ({p.sql}) p" for n, p in enumerate(parts))
    with database.cursor() as cursor:
        parameters = [value for part in parts for value in part.parameters]
        cursor.execute(f"DECLARE {name} NO SCROLL CURSOR FOR {union}", parameters)
        while True:
            cursor.execute(f"FETCH {FETCHED_ROWS} FROM {name}")
            if not (rows := cursor.fetchall()):
                break
            yield from rows
        cursor.execute(f"CLOSE {name}")


def _safe_path(name: str) -> str:
    """A stored name must not lead out of the folder into which someone unpacks the ZIP."""
    return "/".join(step if step.strip(".") else "_" for step in re.split(r"[/\\]", name))
