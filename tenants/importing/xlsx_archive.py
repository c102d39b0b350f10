"""The ZIP of a workbook, whose parts are counted before they are parsed.

A parser makes an object of some hundred bytes from each tag, so tags are limited as well as bytes.
"""

import io
import zipfile
from typing import Any

from django.utils.translation import gettext as _

from ..errors import TooLarge
from .sheets import too_large

MAX_UNPACKED_BYTES = 50 * 1024 * 1024
MAX_PARTS = 1000
# A real sheet packs to about a tenth. Below a mebibyte the ratio does no harm.
MAX_RATIO = 100
_HARMLESS_BYTES = 1024 * 1024
# Tags and attributes: in a part that is parsed whole, or between two rows or two strings.
MAX_MARKUP_AT_ONCE = 400_000
MAX_TAGS = 8_000_000


class Archive(zipfile.ZipFile):
    def __init__(self, content: bytes) -> None:
        super().__init__(io.BytesIO(content))
        self.tags = 0
        parts = self.infolist()
        if any(p.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for p in parts):
            raise zipfile.BadZipFile("XLSX knows no other compression.")
        # zipfile reads no more of a part than its declared size, so these can be believed.
        unpacked = sum(part.file_size for part in parts)
        swollen = (p.file_size > max(p.compress_size * MAX_RATIO, _HARMLESS_BYTES) for p in parts)
        if len(parts) > MAX_PARTS or unpacked > MAX_UNPACKED_BYTES or any(swollen):
            message = _(
                "A workbook may have %(parts)d parts, and unpack to %(size)d MiB and "
                "%(ratio)d times its size. Save the sheet alone, or as CSV."
            )
            limits = {"parts": MAX_PARTS, "size": MAX_UNPACKED_BYTES >> 20, "ratio": MAX_RATIO}
            raise too_large(message % limits)

    def open(self, *args: Any, **kwargs: Any) -> Any:
        with super().open(*args, **kwargs) as part:
            content = part.read()
        self.tags += content.count(b"<")
        if self.tags > MAX_TAGS:
            raise too_complex()
        return Part(content)


class Part(io.BytesIO):
    """A file in the ZIP. A streaming parser calls `release()` when it frees what it has read."""

    held = 0

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        self.held += data.count(b"<") + data.count(b"=")
        if self.held > MAX_MARKUP_AT_ONCE:
            raise too_complex()
        return data

    def release(self) -> None:
        self.held = 0


def too_complex() -> TooLarge:
    message = _("This workbook has too many cells, texts or styles. Save the sheet as CSV.")
    return too_large(message)
