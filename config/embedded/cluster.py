"""Creating a PostgreSQL cluster and running its server, never as root."""

import locale
import os
import pwd
import shutil
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from . import DATABASE, PORT, ROLE, SUPERUSER, ServerError
from .binaries import ENVIRONMENT, version_of
from .copying import copy_binaries
from .orphans import signal_when_orphaned
from .paths import ServerPaths
from .runtime import SOCKET_FOLDER

BOOTSTRAP = f"""\
CREATE ROLE {ROLE} LOGIN NOSUPERUSER NOBYPASSRLS
CREATE DATABASE {DATABASE} OWNER {ROLE}
"""
NOT_DURABLE = {"fsync": "off", "synchronous_commit": "off", "full_page_writes": "off"}
# initdb puts its own path between double quotes in a shell command.
SHELL_CHARACTERS = frozenset('"$`\\')
FIRST_VERSION_WITH_BUILTIN_LOCALE = 17
# macOS and older Linux systems lack the first.
UNICODE_LOCALES = ("C.UTF-8", "en_US.UTF-8")


class Cluster:
    def __init__(
        self, paths: ServerPaths, *, binaries: Path, runtime: Path, lock: int, durable: bool
    ) -> None:
        self.paths = paths
        self.runtime = runtime
        self.lock = lock
        self.durable = durable
        self.run_as = _unprivileged_user(paths.folder) if os.geteuid() == 0 else None
        self.binaries = binaries
        if not self._runs_in_place():
            self.binaries = copy_binaries(binaries, runtime / "binaries")

    def create(self) -> None:
        """Build the cluster under another name, so that one that exists is always complete."""
        unfinished = self.paths.unfinished_cluster
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.mkdir(mode=0o700)
        options = [f"--username={SUPERUSER}", "--auth=reject", "--encoding=UTF8", *self._locale()]
        if not self.durable:
            options.append("--no-sync")
        self._run("initdb", unfinished, options)
        single_user = ["--single", *self._settings(exit_on_error="on"), "postgres"]
        self._run("postgres", unfinished, single_user, script=BOOTSTRAP)
        unfinished.rename(self.paths.cluster)

    def start(self) -> subprocess.Popen[str]:
        sockets = self.runtime / SOCKET_FOLDER
        self._chown(sockets)
        self._write_auth_files()
        settings = self._settings(
            listen_addresses="",
            port=str(PORT),
            unix_socket_directories=f'"{sockets}"',
            unix_socket_permissions="0700",
            log_checkpoints="off",
        )
        return self._spawn("postgres", self.paths.cluster, settings)

    def _settings(self, **settings: str) -> list[str]:
        if not self.durable:
            settings |= NOT_DURABLE
        return [f"--{name}={value}" for name, value in settings.items()]

    def _locale(self) -> list[str]:
        # Both know Unicode's cases, and sort by code point, which no system update can change.
        if version_of(self.binaries) < (FIRST_VERSION_WITH_BUILTIN_LOCALE,):
            return ["--locale=C", f"--lc-ctype={_unicode_locale()}"]
        return ["--locale=C", "--locale-provider=builtin", "--builtin-locale=C.UTF-8"]

    def _write_auth_files(self) -> None:
        # Written at every start, because the folder may have changed hands since the last.
        user = pwd.getpwuid(os.geteuid()).pw_name
        files = {
            "pg_hba.conf": "local all all peer map=owner\n",
            "pg_ident.conf": "".join(f'owner "{user}" {role}\n' for role in (ROLE, SUPERUSER)),
        }
        for name, text in files.items():
            # Replaced by renaming: root must not write through a link in another user's folder.
            draft = self.paths.folder / name
            draft.write_text(text)
            self._chown(draft)
            draft.replace(self.paths.cluster / name)

    def _runs_in_place(self) -> bool:
        if SHELL_CHARACTERS.intersection(str(self.binaries)):
            return False
        try:
            command = [str(self.binaries / "initdb"), "--version"]
            return subprocess.run(command, capture_output=True, **self._as_user()).returncode == 0
        except PermissionError:
            return False

    def _run(self, program: str, data: Path, arguments: list[str], script: str = "") -> None:
        process = self._spawn(program, data, arguments)
        process.communicate(script)
        if process.returncode != 0:
            raise ServerError(last_error(self.paths.log))

    def _spawn(self, program: str, data: Path, arguments: list[str]) -> subprocess.Popen[str]:
        self._chown(data)
        # A copied folder may have lost the mode that PostgreSQL insists on.
        data.chmod(0o700)
        with self._reachable_path(data) as (path, descriptors):
            return subprocess.Popen(
                [self.binaries / program, *arguments],
                env={**ENVIRONMENT, "PGDATA": path},
                cwd=self.runtime,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                text=True,
                pass_fds=[self.lock, *descriptors],
                preexec_fn=signal_when_orphaned(signal.SIGINT),
                **self._as_user(),
            )

    @contextmanager
    def _reachable_path(self, data: Path) -> Iterator[tuple[str, list[int]]]:
        """Yield a path by which PostgreSQL reaches ``data``, and the descriptors it relies on."""
        if self.run_as is None:
            yield str(data), []
            return
        if not Path("/proc/self/fd").is_dir():
            raise ServerError("root needs Linux's /proc for it, so run as an ordinary user")
        # A path through an open descriptor skips the folders above, which can then stay closed.
        descriptor = os.open(data, os.O_RDONLY)
        try:
            yield f"/proc/self/fd/{descriptor}", [descriptor]
        finally:
            os.close(descriptor)

    def _as_user(self) -> dict[str, Any]:
        if self.run_as is None:
            return {}
        return {"user": self.run_as.pw_uid, "group": self.run_as.pw_gid, "extra_groups": []}

    def _chown(self, path: Path) -> None:
        if self.run_as is None or path.stat().st_uid == self.run_as.pw_uid:
            return
        # The top goes last, so that an interrupted hand-over is taken up again.
        for entry in (*path.rglob("*"), path):
            os.chown(entry, self.run_as.pw_uid, self.run_as.pw_gid, follow_symlinks=False)


def last_error(log: Path) -> str:
    lines = log.read_text(errors="replace").splitlines()[-10:]
    for line in reversed(lines):
        for marker in ("FATAL:", "PANIC:", "error:"):
            if marker in line:
                return line.partition(marker)[2].strip()
    return lines[-1].strip() if lines else "it stopped without a message"


def _unicode_locale() -> str:
    current = locale.setlocale(locale.LC_CTYPE)
    for name in UNICODE_LOCALES:
        with suppress(locale.Error):
            locale.setlocale(locale.LC_CTYPE, name)
            locale.setlocale(locale.LC_CTYPE, current)
            return name
    raise ServerError(f"before version 17 it needs the locale {' or '.join(UNICODE_LOCALES)}")


def _unprivileged_user(folder: Path) -> pwd.struct_passwd:
    # One command under sudo must not take the cluster away from the user who owns the folder.
    if owner := folder.stat().st_uid:
        with suppress(KeyError):
            return pwd.getpwuid(owner)
    for name in ("postgres", "nobody", "daemon"):
        with suppress(KeyError):
            return pwd.getpwnam(name)
    raise ServerError("it cannot run as root, and there is no user postgres, nobody or daemon")
