import struct
import zlib

SCRIPT = b"<script>alert(1)</script>"


def chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def png(width=120, height=40, extra=b""):
    """Stripes."""
    row = b"\0" + b"".join(b"\xe8\x59\x0c" if x % 40 < 28 else b"\x22" * 3 for x in range(width))
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0))
    pixels = chunk(b"IDAT", zlib.compress(row * height))
    return b"\x89PNG\r\n\x1a\n" + header + extra + pixels + chunk(b"IEND", b"")


def segment(marker, data):
    return bytes([0xFF, marker]) + struct.pack(">H", len(data) + 2) + data


def jpeg(extra=b""):
    """One grey block of 8 by 8."""
    one_code = b"\x01" + bytes(16)
    return b"".join(
        [
            b"\xff\xd8" + extra,
            segment(0xDB, b"\0" + b"\x01" * 64),
            segment(0xC0, struct.pack(">BHHB", 8, 8, 8, 1) + b"\x01\x11\0"),
            segment(0xC4, b"\x00" + one_code) + segment(0xC4, b"\x10" + one_code),
            segment(0xDA, b"\x01\x01\0\0\x3f\0") + b"\x3f\xff\xd9",
        ]
    )
