"""A tenant's export as an HTTP response."""

from collections.abc import AsyncIterator, Iterator
from typing import Any

from asgiref.sync import sync_to_async
from django.core.handlers.asgi import ASGIRequest
from django.http import HttpRequest, StreamingHttpResponse
from django.utils import timezone
from django.utils.text import slugify

from .access import Actor
from .models import Tenant
from .services import export_tenant


def export_response(request: HttpRequest, actor: Actor, tenant: Tenant) -> StreamingHttpResponse:
    chunks = export_tenant(actor=actor, tenant=tenant)
    # Under ASGI, Django would read a plain iterator to its end before it sent a byte.
    content = _Awaited(chunks) if isinstance(request, ASGIRequest) else chunks
    name = f"{slugify(tenant.name) or 'tenant'}-{timezone.now():%Y-%m-%d}.zip"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingHttpResponse(content, content_type="application/zip", headers=headers)


class _Awaited:
    """Each step runs on the request's own thread, whose connection holds the transaction."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self.chunks: Any = chunks

    async def __aiter__(self) -> AsyncIterator[bytes]:
        while chunk := await sync_to_async(next)(self.chunks, None):  # type: ignore[call-arg]
            yield chunk

    def close(self) -> None:
        self.chunks.close()
