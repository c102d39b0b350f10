"""Validates a tenant's attributes, which are a JSON object of its own."""

import json
from typing import Any

from django.utils.translation import gettext as _

from ..core.validation import check_json, clean_text
from ..errors import Invalid

MAX_KEYS = 200
MAX_KEY_LENGTH = 100
MAX_BYTES = 64 * 1024


def clean_attributes(attributes: object) -> dict[str, Any]:
    if not isinstance(attributes, dict):
        raise Invalid(_("Attributes must be a JSON object."), field="attributes")
    check_json(attributes, field="attributes")
    for key in attributes:
        clean_text(str(key), field="key", required=True, max_length=MAX_KEY_LENGTH)
    if len(attributes) > MAX_KEYS:
        raise Invalid(_("A tenant may have at most %d attributes.") % MAX_KEYS, field="attributes")
    if len(json.dumps(attributes, ensure_ascii=False).encode()) > MAX_BYTES:
        message = _("A tenant's attributes may take at most %d KiB.") % (MAX_BYTES // 1024)
        raise Invalid(message, field="attributes")
    return attributes
