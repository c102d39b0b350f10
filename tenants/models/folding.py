"""Ordering and searching names in the same way on every server, whatever its collation."""

import re
import unicodedata

from django.db import models

_IGNORED = re.compile(r"[\u0300-\u036f\u00ad\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufeff]")
_PLAIN = str.maketrans(dict(zip("øłđðħŧ\u0131əæœþ", [*"olddhtie", "ae", "oe", "th"], strict=True)))


def fold(text: str) -> str:
    """What `Folded` makes of a text, for lists that are sorted in Python."""
    return _IGNORED.sub("", unicodedata.normalize("NFKD", text)).casefold().translate(_PLAIN)


@models.CharField.register_lookup
@models.TextField.register_lookup
class Folded(models.Transform):
    """Text without case and accents: `order_by("name__folded")` puts Élan before Fjord."""

    lookup_name = "folded"
    template = '(tenantry_fold(%(expressions)s) COLLATE "C")'
    bilateral = True
    output_field = models.TextField()
