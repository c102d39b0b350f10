"""Sets up and cleans up around a job, as middleware does around a request."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import close_old_connections, connection

from ..isolation.scopes import no_scope
from .request_ids import request_id_context


@contextmanager
def job_context() -> Iterator[None]:
    """Run the block as a job: with a working database connection, a request id and no scope.

    `tenant_job` does this by itself. Use it in any other background task.
    """
    # Run inside a caller's transaction, as in a test, the connection is not ours to close.
    close_connections = close_old_connections if not connection.in_atomic_block else lambda: None
    close_connections()
    try:
        with no_scope(), request_id_context():
            yield
    finally:
        close_connections()
