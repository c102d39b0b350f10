import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from uuid import UUID

from asgiref.sync import iscoroutinefunction, markcoroutinefunction
from django.conf import settings
from django.http import HttpRequest
from django.urls import get_script_prefix, is_valid_path, set_script_prefix

from .core.request_ids import request_id_context
from .isolation.scopes import no_scope
from .links import UUID_PATTERN
from .replicas import replica_reads

_IN_TENANT = re.compile(rf"/tenants/({UUID_PATTERN})(/.*)", re.DOTALL)


class TenantMiddleware:
    """Starts each request with an id and no scope, and reads the tenant from an admin page's URL.

    It grants nothing: the view authorises the tenant, once the caller is known. The response
    carries the id in `X-Request-ID`.
    """

    sync_capable = True
    async_capable = True

    def __init__(self, get_response: Callable[[HttpRequest], Any]) -> None:
        self.get_response = get_response
        self.is_async = iscoroutinefunction(get_response)
        if self.is_async:
            markcoroutinefunction(self)

    def __call__(self, request: HttpRequest) -> Any:
        if self.is_async:
            return self._call_async(request)
        with _request_context(request) as request_id:
            response = self.get_response(request)
        response.headers.setdefault("X-Request-ID", request_id)
        return response

    async def _call_async(self, request: HttpRequest) -> Any:
        with _request_context(request) as request_id:
            response = await self.get_response(request)
        response.headers.setdefault("X-Request-ID", request_id)
        return response


@contextmanager
def _request_context(request: HttpRequest) -> Iterator[str]:
    reads_only = request.method in ("GET", "HEAD")
    with (
        no_scope(),
        request_id_context() as request_id,
        replica_reads(reads_only),
        _tenant_prefix(request),
    ):
        request.request_id = request_id  # type: ignore[attr-defined]
        yield request_id


@contextmanager
def _tenant_prefix(request: HttpRequest) -> Iterator[None]:
    """Treat /tenants/<uuid> as the script prefix, so every link that the admin makes keeps it."""
    match = _IN_TENANT.fullmatch(request.path_info)
    if match is None or is_valid_path(request.path_info, getattr(request, "urlconf", None)):
        yield
        return
    # Django keeps these with whatever prefix is in force when they are first read.
    settings.STATIC_URL, settings.MEDIA_URL  # noqa: B018
    prefix, uuid = get_script_prefix(), UUID(match[1])
    request.tenant_uuid = uuid  # type: ignore[attr-defined]
    request.path_info = match[2]
    set_script_prefix(f"{prefix}tenants/{uuid}/")
    try:
        yield
    finally:
        set_script_prefix(prefix)
