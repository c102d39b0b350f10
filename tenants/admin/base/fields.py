"""Form fields that several apps' pages share."""

import re
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django import forms
from django.core import signing
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from ...access import Actor
from ...access.partner_lookup import look_up_tenant
from ...core.validation import MAX_NAME_LENGTH
from ...errors import Refusal
from ...links import absolute, site_path
from ...models import Tenant

_SALT = "tenantry.partner"
_PARTNER_LINK = re.compile(r"https?://\S+/partner/([\w:-]+)/?|/\S*partner/([\w:-]+)/?")


def partner_link(tenant: Tenant) -> str:
    """Signed, so that knowing a tenant's UUID is not enough to learn its name."""
    return absolute(site_path("tenantry:partner", signing.Signer(salt=_SALT).sign(tenant.pk.hex)))


def tenant_of_partner_key(key: str) -> Tenant | None:
    try:
        uuid = UUID(signing.Signer(salt=_SALT).unsign(key))
    except signing.BadSignature:
        return None
    return Tenant.objects.filter(pk=uuid, status=Tenant.Status.ACTIVE).first()


class PartnerField(forms.CharField):
    """Another organisation, by its exact name or its shared link. Cleans to a Tenant."""

    actor: Actor  # set by FormPage

    def __init__(self, **options: Any) -> None:
        hint = _("Its exact name, or the partner link from its Overview page.")
        super().__init__(**{"max_length": 500, "help_text": hint, **options})

    def clean(self, value: Any) -> Tenant | None:
        text = super().clean(value)
        if not text:
            return None
        if link := _PARTNER_LINK.fullmatch(text):
            if tenant := tenant_of_partner_key(link[1] or link[2]):
                return tenant
            raise forms.ValidationError(_("This link is incomplete or no longer valid."))
        try:
            return look_up_tenant(actor=self.actor, name=text)
        except Refusal as refusal:
            raise forms.ValidationError(refusal.detail) from None


class DisplayNameField(forms.CharField):
    def __init__(self) -> None:
        hint = _("What pages and mail show. Others may have the same. Leave it empty for the name.")
        super().__init__(
            label=_("Display name"), max_length=MAX_NAME_LENGTH, required=False, help_text=hint
        )


class ExpiryField(forms.ChoiceField):
    """A lifetime from a short list. Cleans to the moment when it ends, or None."""

    def __init__(self, **options: Any) -> None:
        choices = [
            ("1", _("In a day")),
            ("7", _("In 7 days")),
            ("30", _("In 30 days")),
            ("90", _("In 90 days")),
            ("365", _("In a year")),
            ("", _("Never")),
        ]
        defaults = {"label": _("Expires"), "required": False, "initial": "90", "choices": choices}
        super().__init__(**{**defaults, **options})

    def clean(self, value: Any) -> datetime | None:
        days = super().clean(value)
        return timezone.now() + timedelta(days=int(days)) if days else None
