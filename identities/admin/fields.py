"""The form field for choosing among the groups of the tenant in scope."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from ..models import Group


class GroupsField(forms.ModelMultipleChoiceField):
    widget = forms.CheckboxSelectMultiple

    def __init__(self, **options: Any) -> None:
        defaults = {"label": _("Groups"), "required": False}
        super().__init__(Group.objects.order_by("name__folded"), **{**defaults, **options})

    def label_from_instance(self, obj: Group) -> str:
        if obj.reach == Group.Reach.SUBTREE:
            return _("%s (also in sub-tenants)") % obj.name
        return obj.name


def default_groups() -> list[Group]:
    return list(Group.objects.filter(key=Group.Key.MEMBERS))
