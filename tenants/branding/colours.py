"""Validates a tenant's colour, and darkens it where text needs the contrast."""

import re

from django.utils.translation import gettext as _

from ..errors import Invalid

# WCAG AA asks for 4.5 against white; the margin covers the mail's slightly grey ground.
MIN_CONTRAST = 4.8
_HEX = re.compile(r"#?([0-9a-f]{6}|[0-9a-f]{3})")


def clean_colour(value: str) -> str:
    """As #rrggbb, or "" for none."""
    if not (text := value.strip().lower()):
        return ""
    if not (match := _HEX.fullmatch(text)):
        raise Invalid(_("Write the colour in hexadecimal, like #0b7285."), field="colour")
    digits = match[1]
    return "#" + (digits if len(digits) == 6 else "".join(2 * digit for digit in digits))


def readable(colour: str) -> str:
    """The colour, darkened as far as needed to serve as text on white and behind white text."""
    channels = list(bytes.fromhex(colour[1:]))
    while 1.05 / (_luminance(channels) + 0.05) < MIN_CONTRAST:
        channels = [int(channel * 0.98) for channel in channels]
    return f"#{bytes(channels).hex()}"


def _luminance(channels: list[int]) -> float:
    shares = [channel / 255 for channel in channels]
    red, green, blue = (s / 12.92 if s <= 0.04045 else ((s + 0.055) / 1.055) ** 2.4 for s in shares)
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue
