"""Starts or joins the embedded server, and keeps it running while this process uses it."""

import atexit
import fcntl
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from . import ServerError
from .binaries import find_binaries
from .locks import open_lock, opened_lock, try_exclusive
from .paths import ServerPaths

# Long enough for recovery after a crash on a slow disk.
START_SECONDS = 300
STOP_SECONDS = 60
POLL_SECONDS = 0.02
LOG_BYTES = 5_000_000


class Server:
    """The server kept in ``folder``. A disposable one skips fsync and keeps no data."""

    def __init__(
        self, folder: Path, *, binaries: Path | None = None, disposable: bool = False
    ) -> None:
        self.paths = ServerPaths(folder)
        self._binaries = binaries
        self._disposable = disposable
        self._users_lock: int | None = None
        self._daemon: subprocess.Popen[str] | None = None
        self._mutex = threading.Lock()

    def join(self) -> str:
        """Find or start the server, keep it until ``leave`` or exit; return its socket folder."""
        with self._mutex:
            if self._users_lock is None:
                self.paths.folder.mkdir(mode=0o700, exist_ok=True)
                self._users_lock = open_lock(self.paths.users_lock)
                atexit.register(self.leave)
            fcntl.flock(self._users_lock, fcntl.LOCK_SH)
            return self._wait_until_ready()

    def leave(self) -> None:
        """Let go of the server and, as its last user, wait until it has stopped."""
        if self._users_lock is None:
            return
        os.close(self._users_lock)
        self._users_lock = None
        atexit.unregister(self.leave)
        deadline = time.monotonic() + STOP_SECONDS
        # The daemon finishes without us if the folder is gone or the operator will not wait.
        with suppress(FileNotFoundError, KeyboardInterrupt):
            while self._is_running_unused() and time.monotonic() < deadline:
                time.sleep(POLL_SECONDS)

    def socket_folder(self) -> str | None:
        """Where the server listens, if it is accepting connections. Call ``join`` first."""
        try:
            pid, _, _, _, folder, _, _, status = self.paths.pid_file.read_text().splitlines()
            os.kill(int(pid), 0)
        except (OSError, ValueError):
            return None
        return folder if status.strip() == "ready" else None

    def _wait_until_ready(self) -> str:
        deadline = time.monotonic() + START_SECONDS
        started = None
        while time.monotonic() < deadline:
            if started is not None and started.poll() is not None:
                raise self._failure(started.communicate()[0].strip() or "it stopped at once")
            with self._probing(), opened_lock(self.paths.server_lock) as lock:
                if started is None and try_exclusive(lock):
                    started = self._daemon = self._start_daemon(lock)
                elif folder := self.socket_folder():
                    return folder
            time.sleep(POLL_SECONDS)
        raise self._failure(f"it was not ready after {START_SECONDS} seconds")

    def _start_daemon(self, lock: int) -> subprocess.Popen[str]:
        binaries = self._binaries or find_binaries(self.paths.cluster)
        # The lock was free, so this file is from a crash or a copy, whoever has its pid now.
        self.paths.pid_file.unlink(missing_ok=True)
        log = self.paths.log
        if log.exists() and log.stat().st_size > LOG_BYTES:
            log.replace(log.with_suffix(".old"))
        arguments = [str(self.paths.folder), str(binaries), str(lock)]
        if self._disposable:
            arguments.append("--disposable")
        with log.open("a") as log_file:
            return subprocess.Popen(
                [sys.executable, "-m", f"{__package__}.daemon", *arguments],
                cwd=Path(__file__).parents[2],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log_file,
                text=True,
                pass_fds=[lock],
                # Ctrl-C in this terminal must not take the server from its other users.
                start_new_session=True,
            )

    def _is_running_unused(self) -> bool:
        with self._probing():
            with opened_lock(self.paths.users_lock) as users:
                if not try_exclusive(users):
                    # Immediate beside other users; waits if the holder is the stopping daemon.
                    fcntl.flock(users, fcntl.LOCK_SH)
                    return False
            with opened_lock(self.paths.server_lock) as lock:
                return not try_exclusive(lock)

    @contextmanager
    def _probing(self) -> Iterator[None]:
        with opened_lock(self.paths.probe_lock) as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _failure(self, reason: str) -> ServerError:
        return ServerError(
            f"The embedded PostgreSQL did not start: {reason} (see {self.paths.log})."
        )
