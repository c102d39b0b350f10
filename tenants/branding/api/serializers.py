import base64
from typing import Any

from django.utils.translation import gettext as _
from rest_framework import serializers as s

from ...links import absolute
from ...serializers import Serializer
from ..models import Branding


class BrandingSerializer(Serializer):
    colour = s.SerializerMethodField()
    logo_url = s.SerializerMethodField()

    def get_colour(self, branding: Branding) -> str | None:
        return branding.colour or None

    def get_logo_url(self, branding: Branding) -> str | None:
        return absolute(branding.logo_path) if branding.logo_key else None


class BrandingPatchSerializer(Serializer):
    colour = s.CharField(
        required=False, allow_null=True, help_text="Like #0b7285. Null removes it."
    )
    logo = s.CharField(
        required=False, allow_null=True, help_text="A PNG or JPEG file in Base64. Null removes it."
    )

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        given: dict[str, Any] = {name: value or "" for name, value in values.items()}
        if "logo" in given:
            # A data: URL and wrapped lines are how browsers and the base64 program write it.
            text = "".join(given["logo"].rpartition(";base64,")[2].split())
            try:
                given["logo"] = base64.b64decode(text, validate=True)
            except ValueError:
                raise s.ValidationError({"logo": _("Send the file in Base64.")}) from None
        return given
