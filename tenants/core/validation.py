"""Checks on what users type, shared by every service."""

import math
import re
import unicodedata

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.utils.translation import gettext as _

from ..errors import Invalid

MAX_NAME_LENGTH = 200
MAX_EMAIL_LENGTH = 254
MAX_JSON_DEPTH = 32

_ENCODED_WORD = re.compile(r"=\?.*\?.*\?")


def name_key(name: str) -> str:
    """The form in which names are compared: without case, outer spaces or invisible characters."""
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())
    return "".join(c for c in folded if unicodedata.category(c) != "Cf").strip()


def clean_text(
    value: str, *, field: str, required: bool = False, max_length: int = MAX_NAME_LENGTH
) -> str:
    """One line of text, without its outer spaces."""
    text = unicodedata.normalize("NFC", value).strip()
    if len(text) > max_length:
        message = _("The %(field)s may have at most %(limit)d characters.")
        raise Invalid(message % {"field": field, "limit": max_length}, field=field)
    for index, character in enumerate(text):
        if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp"):
            message = _("The %(field)s must be one line, without control characters.")
            message = f"{message % {'field': field}} {point_at(text, index)}"
            raise Invalid(message, field=field)
    if required and not name_key(text):
        raise Invalid(_("The %(field)s must not be empty.") % {"field": field}, field=field)
    return text


def point_at(text: str, index: int) -> str:
    """A sentence that names an invisible character of the text, and says where it is."""
    character = text[index]
    code = f"U+{ord(character):04X}"
    kinds = {"\t": _("a tab"), "\n": _("a line break"), "\r": _("a line break")}
    details = {
        "code": f"{code} ({kinds[character]})" if character in kinds else code,
        "number": index + 1,
        "before": text[max(0, index - 20) : index],
    }
    if index:
        message = _("Character %(number)d, after %(before)r, is %(code)s.") % details
    else:
        message = _("Character %(number)d is %(code)s.") % details
    if "\x80" <= character <= "\x9f" and (
        meant := bytes([ord(character)]).decode("cp1252", "ignore")
    ):
        hint = _("It was probably %s in Windows-1252 text that was read as Latin-1.")
        message += " " + hint % meant
    return message


def clean_name(value: str) -> str:
    return clean_text(value, field="name", required=True)


def clean_email(value: str, *, field: str = "email") -> str:
    """The address in lower case, which is how every address is stored and compared."""
    email = clean_text(value, field=field, max_length=MAX_EMAIL_LENGTH).lower()
    if not is_email(email):
        message = _("%(email)r is not an e-mail address.") % {"email": value.strip()}
        raise Invalid(message, field=field)
    return email


def is_email(text: str) -> bool:
    """Mail software reads `=?utf-8?q?other?=@a.test` as other@a.test, so that is no address."""
    try:
        validate_email(text)
    except ValidationError:
        return False
    # A quoted local part can hide the word's signs behind backslashes.
    return not _ENCODED_WORD.search(text.replace("\\", ""))


def check_json(value: object, *, field: str = "") -> None:
    """Refuse what PostgreSQL cannot store as JSON, and nesting past the limit."""
    pending = [(value, 1)]
    while pending:
        item, depth = pending.pop()
        if isinstance(item, dict | list):
            if depth > MAX_JSON_DEPTH:
                message = _("JSON may nest at most %d levels deep.") % MAX_JSON_DEPTH
                raise Invalid(message, field=field)
            parts = [*item, *item.values()] if isinstance(item, dict) else item
            pending.extend((part, depth + 1) for part in parts)
        elif isinstance(item, str):
            if not is_storable(item):
                index = next(i for i, character in enumerate(item) if not is_storable(character))
                message = _("Text may not hold NUL or half of a surrogate pair.")
                raise Invalid(f"{message} {point_at(item, index)}", field=field)
        elif isinstance(item, float):
            if not math.isfinite(item):
                raise Invalid(_("Numbers must be finite."), field=field)
        elif item is not None and not isinstance(item, int):
            raise Invalid(_("%r is not a JSON value.") % (item,), field=field)


def is_storable(text: str) -> bool:
    try:
        return b"\0" not in text.encode()
    except UnicodeEncodeError:
        return False
