"""A tenant's export as an HTTP response."""

from collections.abc import AsyncIterator, Iterator
from typing import Any

from asgiref.sync import sync_to_async
from django.core.handlers.asgi import ASGIRequest
from django.http import HttpRequest, StreamingHttpResponse
from django.utils import timezone
from django.utils.text import slugify

from ..access import Actor
from ..models import Tenant
from ..services import export_tenant


def export_response(request: HttpRequest, actor: Actor, tenant: Tenant) -> StreamingHttpResponse:
    chunks = export_tenant(actor=actor, tenant=tenant)
    # Under ASGI, Django would read a plain iterator to its end before it sent a byte.
    content = _AsyncChunks(chunks) if isinstance(request, ASGIRequest) else chunks
    name = f"{slugify(tenant.name) or 'tenant'}-{timezone.now():%Y-%m-%d}.zip"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingHttpResponse(content, content_type="application/zip", headers=headers)


class _AsyncChunks:
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self.chunks: Any = chunks

    async def __aiter__(self) -> AsyncIterator[bytes]:
        try:
            while chunk := await sync_to_async(self._next)():
                yield chunk
        finally:
            # When the client goes away, Django does not close the response.
            await sync_to_async(self.close)()

    def _next(self) -> bytes:
        return next(self.chunks, b"")

    def close(self) -> None:
        self.chunks.close()
