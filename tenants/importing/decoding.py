"""Finds a CSV file's encoding, and decodes it."""

import codecs
import re

from django.utils.translation import gettext as _

from ..errors import Invalid
from .reports import Remark
from .sheets import unreadable

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The accented letters of French, German, Spanish, Portuguese, Italian and Catalan, Dutch, and the
# Nordic languages. Text in another code page, read as Windows-1252, soon has a word that fits none.
_ALPHABETS = [
    frozenset(letters)
    for letters in (
        *("àâæçéèêëîïôœùûü", "äöüßé", "áéíñóúüªº", "àáâãçéêíóôõúªº"),
        *("àçèéìíïòóùú", "éëïöü", "åäöé", "æøåé"),
    )
]
_SIGNS = "\xa0€£§©®™°·«»…•\u2013\u2014\u2018\u2019\u201c\u201d\u201e"
_WORD = re.compile(rf"(?:[A-Za-z]|[^\x00-\x7f{_SIGNS}]|[£©®«](?=[a-z\xe0-\xff]{{2}}))+")
_RUN = re.compile(r"[^\x00-\x7f]{3}")
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]")


def decode(content: bytes, encoding: str = "") -> tuple[str, list[Remark]]:
    """What the file marks comes first, then UTF-8, then `encoding`, then Western European."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), "")
    if chosen := marked or _wide_encoding(content):
        return _decode_strictly(content, chosen), []
    # Text in a code page is almost never valid UTF-8, so this spares a wrongly chosen encoding.
    if encoding and (content.isascii() or not _is_utf8(content)):
        return _decode_strictly(content, encoding), []
    if _is_utf8(content):
        return content.decode(), []
    if b"\0" in content:
        raise unreadable(_("This is not a CSV or XLSX file."))
    return _decode_western(content)


def _wide_encoding(content: bytes) -> str:
    """UTF-16 without a mark shows in the zero half of each letter of the header."""
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) < 4 or min(even, odd) * 4 > max(even, odd):
        return ""
    return "utf-16-be" if even > odd else "utf-16-le"


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _decode_strictly(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(error.encoding, "replace").count("\n") + 1
        message = _("Line %(line)d is not valid %(encoding)s. Save the file as CSV UTF-8.")
        details = {"line": line, "encoding": encoding.removesuffix("-sig")}
        raise unreadable(message % details, "unknown-encoding") from None
    except (LookupError, ValueError):
        message = _("%r is not an encoding. Try one such as cp1250.") % encoding[:50]
        raise Invalid(message, code="unknown-encoding", field="encoding") from None


def _decode_western(content: bytes) -> tuple[str, list[Remark]]:
    text = content.decode("cp1252", "replace")
    example = ""
    mixed = _UTF8_LETTER.search(content)
    for match in _WORD.finditer(text):
        if (word := match[0]).isascii():
            continue
        example = example or word
        if not _is_western(word) or (mixed and match.end() > mixed.start()):
            message = _(
                "The file is not UTF-8, and line %(line)d does not read as Western European "
                "(%(word)r). Save it as CSV UTF-8, or name its encoding, such as cp1250."
            )
            details = {"line": text.count("\n", 0, match.start()) + 1, "word": word[:50]}
            raise unreadable(message % details, "unknown-encoding")
    note = _("The file was read as Windows-1252.")
    if example:
        note += " " + _("If %r looks wrong, name its encoding.") % example[:50]
    return text, [Remark(note, "encoding-assumed")]


def _is_western(word: str) -> bool:
    accented = {letter for letter in word.lower().lstrip("«") if not letter.isascii()}
    return not _RUN.search(word) and any(accented <= alphabet for alphabet in _ALPHABETS)
