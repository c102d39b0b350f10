"""The form for a grant's terms, and the words for them."""

from dataclasses import replace
from typing import Any

from django import forms
from django.db import models
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from identities.admin.permission_matrix import (
    Matrix,
    PatternsField,
    PermissionsField,
    domains,
    listed_patterns,
)
from tenants.admin import Badge, Code, PartnerField
from tenants.admin.base.parts import Text

from ..access import is_delegable
from ..models import Grant

READING = ["*.List", "*.Get"]
MAX_SHOWN = 6


class Extent(models.TextChoices):
    EVERYTHING = "everything", _("Everything that trust can carry")
    READING = "reading", _("Reading only")
    CHOSEN = "chosen", _("Only the permissions chosen below")

    def __str__(self) -> str:
        return str(self.label)


def extent_of(grant: Grant) -> Extent:
    if not grant.is_narrowed:
        return Extent.EVERYTHING
    return Extent.READING if set(grant.permissions) == set(READING) else Extent.CHOSEN


def extent_in_words(grant: Grant) -> list[Badge | Code | Text]:
    if extent_of(grant) != Extent.CHOSEN:
        return [Badge(_("Reading only") if grant.is_narrowed else _("Everything"), "trust")]
    more = len(grant.permissions[MAX_SHOWN:])
    return [*map(Code, grant.permissions[:MAX_SHOWN]), _("and %d more") % more if more else ""]


class _CarriedMatrix(Matrix):
    def render(
        self, name: str, value: object, attrs: object = None, renderer: object = None
    ) -> SafeString:
        carried = [
            replace(d, permissions=list(filter(is_delegable, d.permissions))) for d in domains()
        ]
        shown = [domain for domain in carried if domain.permissions]
        context = {"name": name, "held": value or (), "domains": shown}
        return render_to_string("trust/matrix.html", context)


class TermsForm(forms.Form):
    expires_at = forms.DateTimeField(
        label=_("Until"),
        required=False,
        widget=forms.DateTimeInput({"type": "datetime-local"}, format="%Y-%m-%dT%H:%M"),
    )
    extent = forms.TypedChoiceField(
        label=_("What they may do"),
        choices=Extent.choices,
        coerce=Extent,
        initial=Extent.EVERYTHING.value,
        widget=forms.RadioSelect,
    )
    permissions = PermissionsField(label=_("Permissions"), required=False, widget=_CarriedMatrix)
    patterns = PatternsField(
        label=_("Other permissions"),
        required=False,
        help_text=_("Separated by commas, such as Contract.* or Invoice.List."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        hint = _("In %s. Leave it empty for no end. Both sides get a reminder beforehand.")
        self.fields["expires_at"].help_text = hint % timezone.get_current_timezone_name()

    @staticmethod
    def initial_for(grant: Grant) -> dict[str, Any]:
        extent = extent_of(grant)
        chosen = grant.permissions if extent == Extent.CHOSEN else []
        listed = set(listed_patterns())
        return {
            "expires_at": grant.expires_at,
            "extent": extent.value,
            "permissions": chosen,
            "patterns": [pattern for pattern in chosen if pattern not in listed],
        }

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        ticked, extent = _chosen(values), values.get("extent")
        if extent == Extent.CHOSEN and not ticked:
            self.add_error("extent", _("Choose at least one permission below."))
        elif extent and extent != Extent.CHOSEN and ticked:
            # Whoever ticked a few permissions did not mean to give them all.
            self.add_error("extent", _("Pick the last option, or clear the permissions below."))
        return values

    def terms(self) -> dict[str, Any]:
        """As `grant_trust` takes them."""
        values, was = self.cleaned_data, self.initial.get("expires_at")
        presets = {Extent.EVERYTHING: None, Extent.READING: READING}
        # The field has no seconds, and losing them is no change of terms.
        kept = was and was.replace(second=0, microsecond=0) == values["expires_at"]
        return {
            "permissions": presets.get(values["extent"], _chosen(values)),
            "expires_at": was if kept else values["expires_at"],
        }


class GrantForm(TermsForm):
    trusted = PartnerField(label=_("Tenant to trust"))
    field_order = ["trusted"]


def _chosen(values: dict[str, Any]) -> list[str]:
    return [*values.get("permissions", ()), *values.get("patterns", ())]
