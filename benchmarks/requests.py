"""Requests through the whole WSGI application, without a socket."""

import io
from collections.abc import Iterator
from functools import cache
from typing import Any

from django.core.wsgi import get_wsgi_application

_application = cache(get_wsgi_application)


def stream(path: str, authorization: str) -> Iterator[bytes]:
    def start_response(status: str, headers: Any) -> None:
        if not status.startswith("200"):
            raise RuntimeError(f"{path} answered {status}.")

    environment = {
        "REQUEST_METHOD": "GET",
        "PATH_INFO": path,
        "HTTP_HOST": "localhost",
        "HTTP_ACCEPT": "application/json",
        "HTTP_AUTHORIZATION": authorization,
        "wsgi.input": io.BytesIO(),
        "wsgi.url_scheme": "http",
    }
    response = _application()(environment, start_response)
    try:
        yield from response
    finally:
        response.close()


def get(path: str, authorization: str) -> bytes:
    return b"".join(stream(path, authorization))
