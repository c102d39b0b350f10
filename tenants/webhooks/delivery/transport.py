"""Makes one POST to an address that `destinations` allows, within one deadline.

The socket is made here because HTTP libraries resolve a name themselves, read proxies from the
environment, and limit the time of each read but not of the whole request.
"""

import socket
import ssl
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from http.client import HTTPConnection, HTTPException, HTTPResponse
from urllib.parse import urljoin

from django.utils.http import parse_http_date_safe
from django.utils.translation import gettext as _

from ...conf import setting
from ...errors import Invalid
from .destinations import Destination, allowed_addresses, clean_url, destination_of

MAX_RESPONSE_BYTES = 1000
_KEEP_THE_BODY = (307, 308)


@dataclass(frozen=True)
class Outcome:
    """With no status, the destination gave no answer."""

    status: int | None = None
    error: str = ""
    response: str = ""
    retry_after: int = 0
    location: str = ""

    @property
    def succeeded(self) -> bool:
        return self.status is not None and 200 <= self.status < 300


def post(url: str, body: bytes, headers: dict[str, str]) -> Outcome:
    seconds, redirects = setting("WEBHOOK_TIMEOUT_SECONDS"), setting("WEBHOOK_MAX_REDIRECTS")
    deadline = time.monotonic() + seconds
    try:
        outcome = _post_once(destination_of(url), body, headers, deadline)
        while redirects > 0 and outcome.status in _KEEP_THE_BODY and outcome.location:
            url, redirects = clean_url(urljoin(url, outcome.location)), redirects - 1
            outcome = _post_once(destination_of(url), body, headers, deadline)
    except Invalid as refusal:
        return Outcome(error=refusal.detail)
    except (OSError, HTTPException, ValueError) as error:
        if isinstance(error, TimeoutError) or time.monotonic() >= deadline:
            return Outcome(error=_("No answer came within %s seconds.") % seconds)
        return Outcome(error=_error_message(error))
    return outcome


def _post_once(to: Destination, body: bytes, headers: dict[str, str], deadline: float) -> Outcome:
    with ExitStack() as stack:
        sock = stack.enter_context(_connect(to, deadline))
        stack.enter_context(_shut_down_at(deadline, sock))
        if to.secure:
            sock = stack.enter_context(_tls().wrap_socket(sock, server_hostname=to.host))
        connection = stack.enter_context(closing(HTTPConnection(to.host, to.port)))
        connection.default_port = 443 if to.secure else 80  # which the Host header leaves out
        connection.sock, connection.auto_open = sock, False
        connection.request("POST", to.path, body, headers)
        answer = stack.enter_context(connection.getresponse())
        _time_left(deadline)  # a line that was cut reads like the end of the headers
        content = b""
        with suppress(OSError, HTTPException):  # the status has been given, and it stands
            content = answer.read(MAX_RESPONSE_BYTES)
        redirected = _("The redirect was not followed. Give the final URL.")
        return Outcome(
            status=answer.status,
            error=redirected if 300 <= answer.status < 400 else "",
            response=content.decode(errors="replace").replace("\0", "\ufffd"),
            retry_after=_seconds_to_wait(answer),
            location=answer.getheader("Location", ""),
        )


def _seconds_to_wait(answer: HTTPResponse) -> int:
    wait = answer.getheader("Retry-After", "").strip()
    if wait.isdecimal():
        return int(wait[:9])
    if (until := parse_http_date_safe(wait)) is None:
        return 0
    # By the receiver's own clock, which may be wrong.
    now = parse_http_date_safe(answer.getheader("Date", "").strip()) or int(time.time())
    return max(until - now, 0)


def _connect(to: Destination, deadline: float) -> socket.socket:
    *others, last = allowed_addresses(to)
    for address in others:
        with suppress(OSError):  # half the time each, so that a dead one leaves some for the next
            return socket.create_connection((address, to.port), _time_left(deadline) / 2)
    return socket.create_connection((last, to.port), _time_left(deadline))


@contextmanager
def _shut_down_at(deadline: float, sock: socket.socket) -> Iterator[None]:
    """Close the socket at the deadline, so that a slow answer cannot keep a worker for ever."""
    sock.settimeout(_time_left(deadline))
    with sock.dup() as handle:  # TLS takes over the original

        def shut_down() -> None:
            with suppress(OSError):
                handle.shutdown(socket.SHUT_RDWR)

        timer = threading.Timer(_time_left(deadline), shut_down)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()


def _time_left(deadline: float) -> float:
    if (left := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return left


@cache
def _tls() -> ssl.SSLContext:
    return ssl.create_default_context()


def _error_message(error: Exception) -> str:
    if isinstance(error, socket.gaierror):
        return _("The host name could not be resolved.")
    if isinstance(error, ssl.SSLCertVerificationError):
        return _("The certificate was not accepted: %s.") % error.verify_message.rstrip(".")
    if isinstance(error, ssl.SSLError):
        return _("The TLS handshake failed.")
    if isinstance(error, OSError):
        return _("The connection failed: %s.") % (error.strerror or error)
    return _("The answer was not valid HTTP.")
