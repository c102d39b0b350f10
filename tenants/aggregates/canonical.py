"""Writes JSON in the canonical form of RFC 8785, so that equal data gives an equal hash.

In that form every number is a double.
"""

import hashlib
import json
from typing import Any

import rfc8785
from django.utils.translation import gettext as _

from ..core.validation import check_json
from ..errors import Invalid

MAX_INTEGER = 2**53 - 1


def canonical(value: Any) -> str:
    check_json(value, field="data")
    try:
        return rfc8785.dumps(value).decode()
    except rfc8785.IntegerDomainError:
        message = _("A whole number must lie within ±%d. Write a larger one as text.")
        raise Invalid(message % MAX_INTEGER, code="not-canonical", field="data") from None
    except rfc8785.CanonicalizationError:
        message = _("The keys of a JSON object must be text.")
        raise Invalid(message, code="not-canonical", field="data") from None


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


class Encoder(json.JSONEncoder):
    """Refuses a whole number that `Decoder` would round."""

    def encode(self, o: object) -> str:
        canonical(o)
        return super().encode(o)


class Decoder(json.JSONDecoder):
    """jsonb and the canonical form both write 1e20 in full. It is still a double."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, parse_int=_number)


def _number(digits: str) -> int | float:
    number = int(digits)
    return number if abs(number) <= MAX_INTEGER else float(digits)
