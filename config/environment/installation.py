"""What belongs to one installation: its data folder, keys, database and address."""

import os
import secrets
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

from .. import embedded
from ..embedded.server import Server

ENGINE = "tenants.isolation.backend"
DEFAULT_BASE_URL = "http://127.0.0.1:8000"
POSTGRESQL_SCHEMES = ("postgres", "postgresql", "psql", "pgsql")
CONNECT_SECONDS = 10
REPLICA_CONNECT_SECONDS = 2  # the primary can answer instead


def checkout() -> Path | None:
    """The source tree this runs from, or None when installed from a wheel."""
    root = Path(__file__).resolve().parents[2]
    return root if __package__ == "config.environment" else None


def data_dir() -> Path:
    chosen = os.environ.get("TENANTRY_DATA_DIR")
    folder = Path(chosen).expanduser().absolute() if chosen else _default_data_dir()
    with _reporting_errors(folder):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def generated_key(name: str) -> str:
    """A random key, made on first use and the same from then on."""
    folder = data_dir() / "keys"
    path = folder / name
    with _reporting_errors(folder.parent):
        if not path.exists():
            folder.mkdir(mode=0o700, exist_ok=True)
            # A link appears with its content complete, and only the first of several succeeds.
            with tempfile.NamedTemporaryFile("w", dir=folder) as draft, suppress(FileExistsError):
                draft.write(secrets.token_urlsafe(48))
                draft.flush()
                os.fsync(draft.fileno())
                os.link(draft.name, path)
        key = path.read_text().strip()
    if not key:
        raise ImproperlyConfigured(f"The key in {path} is empty: restore it, or delete the file.")
    return key


def secrets_key_file() -> Path:
    """The key ring for secrets. `rotate_secrets_key` adds to it while the server runs."""
    generated_key("secrets-keys")
    return data_dir() / "keys" / "secrets-keys"


def database() -> dict[str, object]:
    """The entry for ``DATABASES["default"]``. Nothing starts until something connects."""
    url = os.environ.get("DATABASE_URL")
    if url:
        return _external_database(url, "DATABASE_URL", CONNECT_SECONDS)
    return {
        "ENGINE": ENGINE,
        "NAME": embedded.DATABASE,
        "USER": embedded.ROLE,
        "HOST": EmbeddedHost(),
        "PORT": embedded.PORT,
        "OPTIONS": {},
    }


def replicas() -> dict[str, dict[str, object]]:
    """By alias, the entries for the URLs in ``DATABASE_REPLICA_URL``, which spaces separate."""
    entries = {}
    for number, url in enumerate(os.environ.get("DATABASE_REPLICA_URL", "").split(), 1):
        entry = _external_database(url, "DATABASE_REPLICA_URL", REPLICA_CONNECT_SECONDS)
        entries[f"replica{number}"] = {**entry, "TEST": {"MIRROR": "default"}}
    return entries


@cache
def embedded_server() -> Server:
    return Server(data_dir() / "postgres")


class EmbeddedHost:
    """The embedded server's socket folder. Reading it as text finds or starts the server.

    Whatever connects must read the host, be it Django, the job worker's own pool or ``dbshell``.
    """

    def __str__(self) -> str:
        with _reporting_errors(data_dir()):
            return embedded_server().join()

    def __fspath__(self) -> str:
        return str(self)


def base_url() -> str:
    """The address to put in links: the configured one, else the one ``up`` last served on."""
    if configured := os.environ.get("TENANTRY_BASE_URL"):
        return configured.rstrip("/")
    with _reporting_errors(data_dir()), suppress(FileNotFoundError):
        return (data_dir() / "base-url").read_text().strip() or DEFAULT_BASE_URL
    return DEFAULT_BASE_URL


def remember_base_url(url: str) -> None:
    with _reporting_errors(data_dir()):
        (data_dir() / "base-url").write_text(f"{url}\n")


def _default_data_dir() -> Path:
    if root := checkout():
        return root / ".data"
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Application Support" / "tenantry"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "tenantry"


@contextmanager
def _reporting_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ImproperlyConfigured(
            f"Cannot use the data folder {folder}: {error.strerror}. "
            "Set TENANTRY_DATA_DIR to a folder of your own."
        ) from error


def _external_database(url: str, variable: str, connect_seconds: int) -> dict[str, object]:
    # The URL holds a password, so no message repeats any of it.
    refusal = ImproperlyConfigured(
        f"{variable} must name a PostgreSQL database, as in postgres://user:password@host:5432/name"
        " (percent-encode special characters in the password)."
    )
    try:
        if urlsplit(url).scheme not in POSTGRESQL_SCHEMES:
            raise refusal
        entry: dict[str, Any] = environ.Env.db_url_config(url, engine=ENGINE)
    except ValueError:
        raise refusal from None
    if not entry.get("NAME"):
        raise refusal
    options = entry.setdefault("OPTIONS", {})
    options.setdefault("connect_timeout", connect_seconds)
    # libpq's way to name a socket folder; dbshell looks for it only in HOST.
    if "host" in options:
        entry["HOST"] = options.pop("host")
    return entry
