"""The process that runs PostgreSQL for as long as anyone uses it.

Standard error is the server's log. Standard output carries the reason for a failure.
"""

import argparse
import fcntl
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

from . import ServerError
from .cluster import Cluster, last_error
from .locks import open_lock
from .paths import ServerPaths
from .runtime import runtime_folder


def run_server(paths: ServerPaths, *, binaries: Path, lock: int, disposable: bool) -> None:
    with runtime_folder() as runtime:
        cluster = Cluster(
            paths, binaries=binaries, runtime=runtime, lock=lock, durable=not disposable
        )
        if not paths.cluster.exists():
            cluster.create()
        postgres = cluster.start()
        threading.Thread(target=_stop_when_unused, args=(paths, postgres), daemon=True).start()
        signal.signal(signal.SIGTERM, lambda *_: postgres.send_signal(signal.SIGINT))
        status = postgres.wait()
    if disposable:
        shutil.rmtree(paths.cluster, ignore_errors=True)
    if status != 0:
        raise ServerError(last_error(paths.log))


def _stop_when_unused(paths: ServerPaths, postgres: subprocess.Popen[str]) -> None:
    # Held until this process ends, so a newcomer waits for the stop and then starts afresh.
    fcntl.flock(open_lock(paths.users_lock), fcntl.LOCK_EX)
    postgres.send_signal(signal.SIGINT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("binaries", type=Path)
    parser.add_argument("lock", type=int, help="descriptor of the server lock, already held")
    parser.add_argument("--disposable", action="store_true")
    given = parser.parse_args()
    os.umask(0o077)
    try:
        run_server(
            ServerPaths(given.folder),
            binaries=given.binaries,
            lock=given.lock,
            disposable=given.disposable,
        )
    except (ServerError, OSError) as error:
        print(error)
        sys.exit(1)


if __name__ == "__main__":
    main()
