"""Parsers for JSON and uploads that limit the size of a request's body."""

import json
from io import BytesIO
from typing import IO, Any

from django.core.exceptions import TooManyFieldsSent, TooManyFilesSent
from django.http import HttpRequest
from django.utils.translation import gettext as _
from rest_framework import parsers

from ...conf import setting
from ...core.validation import MAX_JSON_DEPTH, check_json
from ...errors import Invalid, TooLarge
from ...files import check_upload_size

# Room in an upload for its other fields and its boundaries.
_ENVELOPE_BYTES = 64 * 1024


def read_body(stream: IO[bytes]) -> bytes:
    limit = setting("MAX_BODY_BYTES")
    body = stream.read(limit + 1)
    if len(body) > limit:
        raise TooLarge(_("A request body may have at most %d bytes.") % limit)
    return body


def read_chunked_body(request: HttpRequest) -> None:
    """Read a body that has no Content-Length, which Django and DRF would take as empty."""
    meta = request.META
    if meta.get("CONTENT_LENGTH") or "HTTP_TRANSFER_ENCODING" not in meta:
        return
    if "wsgi.input" in meta and not meta.get("wsgi.input_terminated"):
        raise Invalid(_("This server takes no chunked body. Send a Content-Length."))
    try:
        body = read_body(meta.get("wsgi.input", request))
    except OSError:
        raise Invalid(_("The chunked body is malformed or incomplete.")) from None
    vars(request).update(_body=body, _stream=BytesIO(body))
    meta["CONTENT_LENGTH"] = str(len(body))


def parse_json(body: bytes) -> Any:
    try:
        value = json.loads(body)
    except RecursionError:
        raise Invalid(_("JSON may nest at most %d levels deep.") % MAX_JSON_DEPTH) from None
    except ValueError as error:
        raise Invalid(_("The body is not JSON: %s") % error, code="malformed-json") from None
    check_json(value)
    return value


class JSONParser(parsers.JSONParser):
    def parse(
        self, stream: IO[bytes], media_type: str | None = None, parser_context: Any = None
    ) -> Any:
        return parse_json(read_body(stream))


class UploadParser(parsers.MultiPartParser):
    """Refuses an oversized upload by its declared length, without reading it."""

    def parse(
        self, stream: IO[bytes], media_type: str | None = None, parser_context: Any = None
    ) -> Any:
        check_upload_size(int(parser_context["request"].META["CONTENT_LENGTH"]) - _ENVELOPE_BYTES)
        try:
            parsed = super().parse(stream, media_type, parser_context)
        except (TooManyFieldsSent, TooManyFilesSent):
            raise TooLarge(_("The form has too many parts.")) from None
        for _name, files in parsed.files.lists():
            for file in files:
                check_upload_size(file.size or 0)
        return parsed
