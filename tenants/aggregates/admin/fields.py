"""The workspace picker of the forms that place a record or a file."""

from collections.abc import Iterable
from typing import Any
from uuid import UUID

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from ...access import Decision, Standing
from ...admin.base.parts import Text
from ...models import Workspace


def workspace_field() -> forms.TypedChoiceField:
    return forms.TypedChoiceField(
        label=_("Workspace"), coerce=UUID, empty_value=None, required=False
    )


def visible_workspaces(standing: Standing, decisions: Iterable[Decision]) -> Q:
    """The workspaces in which one of the decisions holds, as far as the viewer may know them."""
    allowed = [decision.workspace_uuids for decision in decisions if decision]
    if None in allowed and standing.may("Workspace.List"):
        return Q(tenant=standing.tenant_uuid)
    return Q(pk__in=[uuid for uuids in allowed for uuid in uuids or ()])


def offer_workspaces(
    form: Any, standing: Standing, decisions: Iterable[Decision], current: UUID | None = None
) -> None:
    """Fill the form's `workspace_uuid`, or drop it if there is nothing to choose."""
    allowed = [decision for decision in decisions if decision]
    rows = Workspace.objects.filter(visible_workspaces(standing, allowed) | Q(pk=current))
    choices: list[tuple[UUID | str, Text]] = list(
        rows.order_by("name__folded").values_list("pk", "name")
    )
    if not choices:
        del form.fields["workspace_uuid"]
        return
    whole_tenant = any(decision.workspace_uuids is None for decision in allowed)
    form.fields["workspace_uuid"].choices = [("", _("None"))] * whole_tenant + choices
