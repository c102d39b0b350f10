"""What surrounds a job, as middleware surrounds a request."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import close_old_connections, connection

from ..isolation.scopes import no_scope
from .request_ids import request_id_context


@contextmanager
def job_context() -> Iterator[None]:
    """What a request gets from Django and our middleware: a live connection, an id, no scope."""
    # Run inside a caller's transaction, as in a test, the connection is not ours to close.
    tidy = close_old_connections if not connection.in_atomic_block else lambda: None
    tidy()
    try:
        with no_scope(), request_id_context():
            yield
    finally:
        tidy()
