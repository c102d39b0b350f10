"""The id that ties a request's events and log lines together."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from uuid import uuid4

_current: ContextVar[str] = ContextVar("tenantry_request_id", default="")


def request_id() -> str:
    return _current.get()


@contextmanager
def request_id_context() -> Iterator[str]:
    """Give the block an id, unless it is part of a request that has one."""
    token = _current.set(_current.get() or uuid4().hex)
    try:
        yield _current.get()
    finally:
        _current.reset(token)
