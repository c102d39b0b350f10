from typing import Any

from django import forms
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from tenants.core.validation import MAX_NAME_LENGTH, check_json, name_key
from tenants.errors import Refusal
from tenants.models import Tenant

from ..models import MAX_ID_LENGTH
from ..statements.claims import DEFAULT_CLAIMS

CLAIM_LABELS = {
    "subject": _("User's ID"),
    "tenantId": _("Tenant's ID"),
    "tenantName": _("Tenant's name"),
    "email": _("E-mail address"),
    "emailVerified": _("Address is verified"),
    "name": _("Name"),
    "role": _("Roles"),
    "service": _("Marks a service"),
}


class TenantNameField(forms.CharField):
    """Any tenant by its name, which only a system administrator may ask for."""

    def clean(self, value: object) -> Tenant | None:
        if not (name := super().clean(value)):
            return None
        if tenant := Tenant.objects.filter(name_key=name_key(name)).first():
            return tenant
        raise forms.ValidationError(_("No tenant has this name."))


class KeySetField(forms.JSONField):
    def clean(self, value: object) -> object:
        try:
            check_json(document := super().clean(value))
        except (Refusal, RecursionError, ValueError):
            raise forms.ValidationError(_("This is not a key set.")) from None
        return document

    def bound_data(self, data: str | None, initial: object) -> str:
        """Shown again as it was typed."""
        return forms.fields.InvalidJSONInput(data or "")

    def prepare_value(self, value: object) -> str:
        return "" if value is None else super().prepare_value(value)


class RolesField(forms.CharField):
    """A line `role = group` for each pair. Cleans to the groups of each role."""

    widget = forms.Textarea({"rows": 6})

    def prepare_value(self, value: object) -> object:
        if not isinstance(value, dict):
            return value
        return "\n".join(f"{role} = {name}" for role in value for name in value[role] or [""])

    def clean(self, value: object) -> dict[str, list[str]]:
        table: dict[str, list[str]] = {}
        for line in filter(str.strip, super().clean(value).splitlines()):
            role, group = self.split(line)
            table.setdefault(role, []).extend([group] if group else [])
        return table

    def split(self, line: str) -> tuple[str, str]:
        role, _sign, group = (part.strip() for part in line.rpartition("="))
        if not role:
            raise forms.ValidationError(_("Write “%s” as role = group.") % line[:100])
        return role, group


class RequiredClaimsField(RolesField):
    """A line `claim = value` for each value. A value may itself hold the sign."""

    widget = forms.Textarea({"rows": 3})

    def split(self, line: str) -> tuple[str, str]:
        claim, _sign, value = (part.strip() for part in line.partition("="))
        if not (claim and value):
            raise forms.ValidationError(_("Write “%s” as claim = value.") % line[:100])
        return claim, value


def _text(label: Any, help_text: Any = "", **options: Any) -> forms.CharField:
    options = {"max_length": MAX_ID_LENGTH, "required": False, **options}
    return forms.CharField(label=label, help_text=help_text, **options)


def _flag(label: Any, help_text: Any = "", *, initial: bool = False) -> forms.BooleanField:
    return forms.BooleanField(label=label, help_text=help_text, required=False, initial=initial)


def _secret(label: Any, help_text: Any) -> forms.CharField:
    """What was typed survives a fault in another field. A stored secret is never its value."""
    widget = forms.PasswordInput({"autocomplete": "new-password"}, render_value=True)
    return _text(label, help_text, widget=widget)


class ProviderForm(forms.Form):
    name = _text(_("Name"), _("As people know it."), required=True, max_length=MAX_NAME_LENGTH)
    slug = _text(_("Slug"), _("Part of its webhook and sign-in addresses."), required=True)
    issuer = _text(_("Issuer"), _("Exactly as in the iss claim of its tokens."), required=True)
    audience = _text(_("Audience"), _("What aud must name in a bearer token."), required=True)
    jwks_url = _text(
        _("Address of its keys"), _("Leave this and the keys empty to ask the issuer for it.")
    )
    jwks = KeySetField(
        label=_("Or the keys themselves"),
        help_text=_("A JSON Web Key Set."),
        required=False,
        widget=forms.Textarea({"rows": 3}),
    )
    required_claims = RequiredClaimsField(
        label=_("Required claims"),
        help_text=_(
            "A line “claim = value” for each value that admits someone, such as hd = example.com. "
            "A token needs one value of every claim named. Sessions and tokens made without them "
            "stop until their owner signs in again."
        ),
        required=False,
    )
    parent = TenantNameField(
        label=_("Parent of new tenants"),
        help_text=_("A tenant's name. Leave it empty for the system tenant."),
        required=False,
    )
    webhook_secret = _secret(_("Webhook secret"), _("Without one, its webhooks are refused."))
    forget_webhook_secret = _flag(_("Remove the webhook secret"))
    client_id = _text(_("Client ID"), _("Give one to let its people sign in to these pages."))
    client_secret = _secret(_("Client secret"), _("A public client has none."))
    forget_client_secret = _flag(_("Remove the client secret"))
    scopes = _text(_("Scopes"), initial="openid profile email")
    is_listed = _flag(_("Show it on the sign-in page"), initial=True)
    is_trusted = _flag(
        _("Trusted"), _("Administrators who come through it may manage tenants that trust theirs.")
    )
    is_enabled = _flag(
        _("Enabled"), _("While it is not, its tokens, sessions and webhooks fail."), initial=True
    )


class MappingForm(forms.Form):
    role_groups = RolesField(
        label=_("Groups of each role"),
        help_text=_("A line “role = group” for each. The role * is any other: by default Members."),
        required=False,
    )
    default_external_id = _text(
        _("Tenant's ID if a token has none"), _("For a provider of one organisation.")
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for key, label in CLAIM_LABELS.items():
            default = ", ".join(DEFAULT_CLAIMS[key])
            self.fields[key] = _text(
                format_lazy(_("Claim: {}"), label), widget=forms.TextInput({"placeholder": default})
            )


class LinkForm(forms.Form):
    external_id = _text(_("The provider's ID for the tenant"), required=True)
    tenant = TenantNameField(label=_("Tenant here"), help_text=_("Its name."))
