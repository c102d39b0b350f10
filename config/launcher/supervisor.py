"""Child processes that run together and stop together."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from django.core.management import CommandError

from ..embedded.orphans import signal_when_orphaned

POLL_SECONDS = 0.1
STOP_SECONDS = 15


def on_stop_signal(action: Callable[[], None]) -> None:
    numbers = [signal.SIGINT, signal.SIGTERM]
    # Under nohup a closed terminal is not a request to stop.
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    for number in numbers:
        signal.signal(number, lambda *_: action())


class Supervisor:
    def __init__(self) -> None:
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._watched: dict[str, Callable[[], bool]] = {}
        self._stop_requests = 0
        self._grace_seconds = STOP_SECONDS

    def __enter__(self) -> Self:
        on_stop_signal(self._request_stop)
        return self

    def __exit__(self, *exception: object) -> None:
        children = self._children.values()
        for child in children:
            child.terminate()
        deadline = time.monotonic() + self._grace_seconds
        # A second Ctrl-C means that the operator will not wait for requests and jobs to end.
        while self._stop_requests < 2 and time.monotonic() < deadline:
            if all(child.poll() is not None for child in children):
                break
            time.sleep(POLL_SECONDS)
        for child in children:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)
            child.wait()

    def start(self, name: str, module: str, *arguments: str, pass_fds: Sequence[int] = ()) -> None:
        self._children[name] = subprocess.Popen(
            [sys.executable, "-m", module, *arguments],
            cwd=Path(__file__).parents[2],
            stdin=subprocess.DEVNULL,
            pass_fds=pass_fds,
            # The terminal's signals reach only us, so a child never looks as if it had died.
            start_new_session=True,
            preexec_fn=signal_when_orphaned(signal.SIGTERM),
        )

    def watch(self, name: str, is_running: Callable[[], bool]) -> None:
        """Stop too when this ends: something the children need, but not one of them."""
        self._watched[name] = is_running

    def keeps_running(self) -> bool:
        """Pause briefly. Return False once asked to stop, and raise if anything has died."""
        time.sleep(POLL_SECONDS)
        if self._stop_requests:
            return False
        for name, is_running in self._watched.items():
            if not is_running():
                # The children cannot finish their work without it, and would only keep retrying.
                self._grace_seconds = 1
                raise CommandError(f"The {name} stopped, so Tenantry has stopped too.")
        for name, child in self._children.items():
            if (status := child.poll()) is not None:
                cause = f"signal {-status}" if status < 0 else f"exit status {status}"
                raise CommandError(f"The {name} stopped ({cause}), so Tenantry has stopped too.")
        return True

    def _request_stop(self) -> None:
        self._stop_requests += 1
