"""Accepts a PNG or JPEG file by its content, and keeps only the parts that draw the picture.

Nothing is decoded here, so no upload reaches an image library on the server.
"""

import struct
import zlib

from django.utils.translation import gettext as _

from ..errors import Invalid, TooLarge

MAX_LOGO_BYTES = 512 * 1024
MAX_LOGO_SIDE = 4096

_PNG = b"\x89PNG\r\n\x1a\n"
_PNG_KEPT = {b"IHDR", b"PLTE", b"tRNS", b"gAMA", b"cHRM", b"sRGB", b"iCCP", b"IDAT", b"IEND"}

_JPEG, _JPEG_END = b"\xff\xd8", b"\xff\xd9"
_JPEG_FRAMES, _JPEG_SCAN = (0xC0, 0xC1, 0xC2), 0xDA
# Comments and application data, apart from JFIF, the colour profile and Adobe's colour transform.
_JPEG_DROPPED = {0xFE, *range(0xE0, 0xF0)} - {0xE0, 0xE2, 0xEE}


def clean_logo(content: bytes) -> tuple[bytes, str]:
    """The bytes to store, and their media type."""
    if len(content) > MAX_LOGO_BYTES:
        message = _("A logo may have at most %d KB.") % (MAX_LOGO_BYTES // 1024)
        raise TooLarge(message, field="logo")
    if not content.startswith((_PNG, _JPEG)):
        message = _("A logo is a PNG or JPEG file. Export an SVG or any other picture as PNG.")
        raise Invalid(message, code="logo-not-a-bitmap", field="logo")
    read, type = (_png, "image/png") if content.startswith(_PNG) else (_jpeg, "image/jpeg")
    try:
        kept, sides = read(content)
    except (ValueError, struct.error):
        raise Invalid(_("The picture is damaged or incomplete."), field="logo") from None
    if not all(0 < side <= MAX_LOGO_SIDE for side in sides):
        message = _("A logo may be at most %d pixels wide and high.") % MAX_LOGO_SIDE
        raise Invalid(message, field="logo")
    return kept, type


def _png(content: bytes) -> tuple[bytes, tuple[int, int]]:
    kinds: list[bytes] = []
    kept, at = [_PNG], len(_PNG)
    while kinds[-1:] != [b"IEND"]:
        length, kind = struct.unpack_from(">I4s", content, at)
        end = at + 8 + length
        if struct.unpack_from(">I", content, end)[0] != zlib.crc32(content[at + 4 : end]):
            raise ValueError
        kinds.append(kind)
        if kind in _PNG_KEPT:
            kept.append(content[at : end + 4])
        at = end + 4
    if kinds[0] != b"IHDR" or b"IDAT" not in kinds:
        raise ValueError
    return b"".join(kept), struct.unpack_from(">II", kept[1], 8)


def _jpeg(content: bytes) -> tuple[bytes, tuple[int, int]]:
    kept, at, sides = [_JPEG], len(_JPEG), None
    while True:
        lead, marker, length = struct.unpack_from(">BBH", content, at)
        if lead != 0xFF:
            raise ValueError
        if marker == 0xFF:  # padding
            at += 1
            continue
        if marker == _JPEG_SCAN and sides:
            return b"".join(kept) + content[at : content.rindex(_JPEG_END, at) + 2], sides
        if marker in _JPEG_FRAMES:
            sides = struct.unpack_from(">HH", content, at + 5)
        if marker not in _JPEG_DROPPED:
            kept.append(content[at : at + 2 + length])
        at += 2 + length
