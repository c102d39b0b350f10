"""The short-lived folder that holds a running server's socket.

It is outside the data folder because a socket's path is limited to about 100 bytes, and because
the user that PostgreSQL runs as must be able to reach it. Nothing in it needs to survive.
"""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from . import ServerError
from .locks import try_exclusive

PREFIX = "tenantry-postgres-"
SOCKET_FOLDER = "socket"


@contextmanager
def runtime_folder() -> Iterator[Path]:
    parent = _temporary_folder()
    _remove_abandoned(parent)
    folder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent))
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        # Marks the folder as in use, for other daemons and for systemd's clean-up of /tmp.
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        (folder / SOCKET_FOLDER).mkdir(mode=0o700)
        folder.chmod(0o711)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        os.close(descriptor)


def _temporary_folder() -> Path:
    # TMPDIR comes last: it is often long, or closed to other users.
    candidates = [Path(name) for name in ("/tmp", "/var/tmp", os.environ.get("TMPDIR")) if name]
    writable = [folder for folder in candidates if os.access(folder, os.W_OK | os.X_OK)]
    if not writable:
        raise ServerError("neither /tmp, /var/tmp nor TMPDIR is writable")
    # A copy of the binaries may have to run from it.
    return min(writable, key=lambda folder: os.statvfs(folder).f_flag & getattr(os, "ST_NOEXEC", 0))


def _remove_abandoned(parent: Path) -> None:
    for folder in parent.glob(f"{PREFIX}*"):
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            try:
                ours = os.fstat(descriptor).st_uid == os.geteuid()
                # One without a socket folder is so new that its daemon may not have locked it.
                if ours and (folder / SOCKET_FOLDER).exists() and try_exclusive(descriptor):
                    shutil.rmtree(folder)
            finally:
                os.close(descriptor)
