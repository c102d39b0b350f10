from typing import TYPE_CHECKING, Any, TypeVar

from django.http import FileResponse, StreamingHttpResponse
from django.http.response import HttpResponseBase

if TYPE_CHECKING:
    from .scopes import Scope

R = TypeVar("R", bound=HttpResponseBase)


def bind_response(response: R, scope: "Scope") -> R:
    """Make a template or streamed response run its late queries in the scope of its view."""
    lazy: Any = response
    if not getattr(response, "is_rendered", True):
        render = scope(lazy.render)

        def render_once() -> Any:
            vars(lazy).pop("render", None)  # a cached response is pickled, and a closure cannot be
            return render()

        lazy.render = render_once
    elif isinstance(response, StreamingHttpResponse) and not (
        isinstance(response, FileResponse) and response.file_to_stream
    ):
        iterate = scope.aiterate if response.is_async else scope.iterate
        response.streaming_content = iterate(lazy.streaming_content)
    return response
