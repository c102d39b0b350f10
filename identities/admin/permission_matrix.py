"""The group editor's table of permissions, a row for each domain."""

import re
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from django import forms
from django.template.loader import render_to_string
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from tenants.access import Permission, registered_permissions
from tenants.access.permissions import BUSINESS, is_business
from tenants.admin.base.parts import Text

_TITLES = {
    BUSINESS: _("All business data"),
    "Event": _("Activity log"),
    "Identity": _("People and services"),
    "IdentityInvitation": _("People in a bridge"),
    "IdentityProvider": _("Identity provider"),
    "Token": _("Service token"),
}


@dataclass(frozen=True)
class Domain:
    name: str
    permissions: list[Permission]

    @property
    def title(self) -> Text:
        return _TITLES.get(self.name, self.name)

    @property
    def everything(self) -> str:
        return f"{self.name}.*"


def domains() -> list[Domain]:
    """Business data first."""
    grouped = groupby(registered_permissions(), lambda permission: permission.domain)
    found = [Domain(name, list(permissions)) for name, permissions in grouped]
    return sorted(found, key=lambda d: (d.name != BUSINESS, not is_business(d.name), str(d.title)))


def listed_patterns() -> list[str]:
    return [p for d in domains() for p in (d.everything, *(each.name for each in d.permissions))]


class Matrix(forms.CheckboxSelectMultiple):
    def render(
        self, name: str, value: object, attrs: object = None, renderer: object = None
    ) -> SafeString:
        context = {"name": name, "held": value or (), "domains": domains()}
        return render_to_string("identities/matrix.html", context)


class PermissionsField(forms.MultipleChoiceField):
    widget = Matrix

    def __init__(self, **options: Any) -> None:
        super().__init__(choices=lambda: [(p, p) for p in listed_patterns()], **options)


class PatternsField(forms.CharField):
    """Those that the table has no box for."""

    def prepare_value(self, value: object) -> object:
        return ", ".join(value) if isinstance(value, list) else value

    def clean(self, value: object) -> list[str]:
        return re.findall(r"[^\s,;]+", super().clean(value))
