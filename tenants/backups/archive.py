"""The backup's format: a ZIP with a manifest, each table as COPY text, and the stored files."""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import IO
from urllib.parse import quote
from zipfile import BadZipFile, ZipFile

from django.utils.crypto import salted_hmac

from ..errors import Refusal

MANIFEST = "tenantry-backup.json"
FORMAT = 1
CHUNK_BYTES = 1024 * 1024

# What zipfile raises, depending on which byte is wrong.
_ZIP_ERRORS = (
    BadZipFile,
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
    zlib.error,
)


class BackupError(Refusal):
    code = "backup-failed"


@dataclass
class Manifest:
    made_at: str
    migrations: list[list[str]]  # app and name
    secret_key_mark: str
    columns: dict[str, dict[str, str]] = field(default_factory=dict)  # by table, with their types
    rows: dict[str, int] = field(default_factory=dict)
    sequences: dict[str, int] = field(default_factory=dict)  # the next value of each
    files: dict[str, list[str]] = field(default_factory=dict)  # by storage
    key_ids: list[str] = field(default_factory=list)
    format: int = FORMAT

    def members(self) -> Iterator[str]:
        yield from map(table_member, self.columns)
        for storage, names in self.files.items():
            yield from (file_member(storage, name) for name in names)

    def write(self, archive: ZipFile) -> None:
        archive.writestr(MANIFEST, json.dumps(asdict(self), indent=1))


@dataclass
class BackupResult:
    """What was saved or restored, for the command to print."""

    manifest: Manifest
    warnings: list[str]

    def __str__(self) -> str:
        return "{tenants:,} tenant(s), {rows:,} rows and {files:,} file(s)".format(**self.summary())

    def summary(self) -> dict[str, object]:
        manifest = self.manifest
        return {
            "madeAt": manifest.made_at,
            "tenants": manifest.rows.get("tenants_tenant", 0),
            "rows": sum(manifest.rows.values()),
            "files": sum(map(len, manifest.files.values())),
            "secretsKeyIds": manifest.key_ids,
            "warnings": self.warnings,
        }


def table_member(table: str) -> str:
    return f"tables/{quote(table, safe='')}.tsv"


def file_member(storage: str, name: str) -> str:
    return f"files/{storage}/{name}"


def secret_key_mark(secret: str | bytes | None = None) -> str:
    """A short fingerprint of SECRET_KEY, by which a restore notices that the key differs."""
    return salted_hmac("tenantry.backup", "", secret, algorithm="sha256").hexdigest()[:8]


def chunks(content: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: content.read(CHUNK_BYTES), b"")


@contextmanager
def open_backup(path: Path) -> Iterator[tuple[ZipFile, Manifest]]:
    """Open a backup, after reading all of it once to verify its checksums."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise BackupError(f"Cannot read {path}: {error.strerror}.") from error
    foreign = BackupError(f"{path} is not a Tenantry backup.")
    with file:
        if file.read(2) != b"PK":
            raise foreign
        try:
            archive = ZipFile(file)
            if MANIFEST not in archive.namelist():
                raise foreign
            fields = json.loads(archive.read(MANIFEST))
            if fields["format"] != FORMAT:
                raise BackupError(f"{path} was made by another version of Tenantry. Upgrade first.")
            manifest = Manifest(**fields)
            for member in manifest.members():
                with archive.open(member) as content:
                    for _chunk in chunks(content):
                        pass
        except _ZIP_ERRORS as error:
            raise BackupError(f"{path} is damaged or incomplete ({error}).") from error
        yield archive, manifest
