"""The address that ``up`` serves on."""

import errno
import http.client
import socket
from contextlib import closing
from dataclasses import dataclass

from django.core.management import CommandError

LOOPBACK_FOR_WILDCARD = {"0.0.0.0": "127.0.0.1", "::": "::1"}


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"http://{host}:{self.port}"

    def health(self, *, host_header: str) -> int | None:
        """The status of ``GET /healthz``, or None while nothing answers."""
        with closing(http.client.HTTPConnection(self.host, self.port, timeout=1)) as connection:
            try:
                connection.request("GET", "/healthz", headers={"Host": host_header})
                return connection.getresponse().status
            except (OSError, http.client.HTTPException):
                return None


def listen(host: str, port: int) -> tuple[socket.socket, Address]:
    """Take the port now, so that nothing else can while the database is being prepared."""
    if not 0 <= port <= 65535:
        raise CommandError(f"{port} is not a port: choose one from 1 to 65535, or 0 for any.")
    host = host.strip("[]") or "0.0.0.0"
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
        listener.listen()
    except OSError as error:
        listener.close()
        if error.errno == errno.EADDRINUSE:
            raise CommandError(
                f"Port {port} is already in use: stop what uses it, or choose another with --port."
            ) from error
        raise CommandError(f"Cannot listen on {host}, port {port}: {error.strerror}.") from error
    return listener, Address(LOOPBACK_FOR_WILDCARD.get(host, host), listener.getsockname()[1])
