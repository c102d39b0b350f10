"""The key ring. Its first key encrypts, and every key decrypts what it once encrypted."""

import fcntl
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_variables

from ..conf import setting
from ..errors import Unavailable

MIN_KEY_LENGTH = 32


class KeyProblem(Unavailable):
    """A secret cannot be stored or read, because a key is missing or the value is damaged."""

    code = "secrets-key-missing"


@dataclass(frozen=True)
class Key:
    id: str  # stored beside each value, and safe to show
    material: bytes = field(repr=False)


def key_file() -> Path | None:
    """The file that holds the ring, unless the keys are given as a setting."""
    path = setting("SECRETS_KEY_FILE")
    return Path(path) if path and not setting("SECRETS_KEYS") else None


@sensitive_variables()
def key_ring() -> list[Key]:
    """The keys, the current one first. Read each time, so that processes follow a rotation."""
    path = key_file()
    texts = _read(path) if path else setting("SECRETS_KEYS")
    texts = [text.strip() for text in ([texts] if isinstance(texts, str) else texts) if text]
    if not texts:
        raise KeyProblem(_("There is no key for secrets. Set TENANTRY_SECRETS_KEYS."))
    if any(len(text) < MIN_KEY_LENGTH for text in texts):
        raise KeyProblem(_("A key for secrets needs %d characters or more.") % MIN_KEY_LENGTH)
    return [_derive(text) for text in texts]


@sensitive_variables()
def add_key(path: Path) -> None:
    """Put a new key at the head of the file."""
    with _editing(path):
        _write(path, [secrets.token_urlsafe(48), *_read(path)])


@sensitive_variables()
def drop_keys_older_than(path: Path, key_id: str) -> int:
    """Drop from the file the keys that are older than this one, and return how many."""
    with _editing(path):
        texts = _read(path)
        kept = [_derive(text).id for text in texts].index(key_id) + 1
        _write(path, texts[:kept])
    return len(texts) - kept


def _derive(text: str) -> Key:
    derived = HKDF(SHA256(), length=38, salt=None, info=b"tenantry.secrets").derive(text.encode())
    return Key(derived[32:].hex(), derived[:32])


def _read(path: Path) -> list[str]:
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        raise KeyProblem(_("The file in TENANTRY_SECRETS_KEY_FILE cannot be read.")) from error
    return [line.strip() for line in lines if line.strip()]


@contextmanager
def _editing(path: Path) -> Iterator[None]:
    """One editor at a time, or a key that already encrypted something could be overwritten."""
    try:
        folder = os.open(path.resolve().parent, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)
            yield
            os.fsync(folder)
        finally:
            os.close(folder)
    except OSError as error:
        names = {"path": path, "reason": error.strerror}
        raise KeyProblem(_("Cannot write %(path)s: %(reason)s.") % names) from error


def _write(path: Path, texts: list[str]) -> None:
    path = path.resolve()
    before = path.stat()
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
        draft.write("".join(f"{text}\n" for text in texts))
        draft.flush()
        os.fsync(draft.fileno())
        # Under sudo, the application must still be able to read its keys.
        os.fchmod(draft.fileno(), before.st_mode)
        if os.geteuid() == 0:
            os.fchown(draft.fileno(), before.st_uid, before.st_gid)
    Path(draft.name).replace(path)
