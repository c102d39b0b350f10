"""Keeping a child process from outliving a parent that was killed outright."""

import ctypes
import os
import signal
import sys
from collections.abc import Callable

PR_SET_PDEATHSIG = 1


def signal_when_orphaned(number: signal.Signals) -> Callable[[], None] | None:
    """Return a ``preexec_fn``, or None where the kernel has no such service.

    Start the child from the main thread: Linux sends the signal when the starting thread ends.
    """
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    parent = os.getpid()

    def arm() -> None:
        prctl(PR_SET_PDEATHSIG, ctypes.c_ulong(number))
        if os.getppid() != parent:
            os._exit(1)

    return arm
