"""Workspaces. The page of one, which lists its members, belongs to the identities app."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from .. import services
from ..access import ANY_WORKSPACE
from ..core.validation import MAX_NAME_LENGTH
from ..links import tenant_path
from ..models import Workspace
from ..services.workspaces import MAX_DESCRIPTION_LENGTH, workspaces_under
from .base.forms import FormPage
from .base.lists import ListPage
from .base.parts import Column, Link, Text
from .sites import site


@site.page("workspaces/", "workspaces")
class Workspaces(ListPage):
    title = menu = _("Workspaces")
    intro = _("A group granted in a workspace applies to that workspace's data only.")
    section = "people"
    order = 80
    permission = "Workspace.List"
    workspace = ANY_WORKSPACE
    subtree = True
    columns = [
        Column(_("Name"), "name"),
        Column(_("Description"), "description", minor=True),
        Column(_("Created"), "created_at", minor=True),
    ]
    search_fields = ["name"]
    empty = _("Make one for each project whose people should not see the others.")

    def get_queryset(self) -> QuerySet[Workspace]:
        assert self.decision
        return workspaces_under(self.decision).order_by("name__folded", "pk")

    def actions(self) -> Iterable[Link | None]:
        return [self.link("workspace-new", style="primary")]

    def row_url(self, row: Workspace) -> str | None:
        if self.page_named("workspace") and self.may("Workspace.Get", workspace=row.pk):
            return tenant_path(row.tenant_id, "tenantry:workspace", row.pk)
        return None

    def row_actions(self, row: Workspace) -> Iterable[Link | None]:
        return [self.link("workspace-edit", row.pk), self.link("workspace-delete", row.pk)]


class WorkspaceForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=MAX_NAME_LENGTH)
    description = forms.CharField(
        label=_("Description"), required=False, max_length=MAX_DESCRIPTION_LENGTH
    )


class WorkspacePage(FormPage):
    parent = "workspaces"

    def get_queryset(self) -> QuerySet[Workspace]:
        return Workspace.objects.all()


@site.page("workspaces/new/", "workspace-new")
class NewWorkspace(WorkspacePage):
    title = _("New workspace")
    permission = "Workspace.Create"
    form_class = WorkspaceForm
    submit = _("Create")
    success = _("The workspace is ready.")

    def perform(self, data: dict[str, Any]) -> Workspace:
        return services.create_workspace(**self.caller, **data)

    def success_url(self, result: Workspace) -> str:
        may_open = self.may("Workspace.Get") and self.link("workspace", result.pk)
        return may_open.url if may_open else super().success_url(result)


@site.page("workspaces/<uuid:uuid>/edit/", "workspace-edit")
class EditWorkspace(WorkspacePage):
    title = _("Edit")
    permission = "Workspace.Update"
    form_class = WorkspaceForm
    submit = _("Save")
    success = _("The workspace is saved.")

    def get_title(self) -> Text:
        return _("Edit %s") % self.object

    def get_initial(self) -> dict[str, Any]:
        return {"name": self.object.name, "description": self.object.description}

    def perform(self, data: dict[str, Any]) -> Workspace:
        return services.update_workspace(**self.caller, uuid=self.object.pk, **data)


@site.page("workspaces/<uuid:uuid>/delete/", "workspace-delete")
class DeleteWorkspace(WorkspacePage):
    title = _("Delete")
    permission = "Workspace.Delete"
    destructive = True
    success = _("The workspace is deleted.")

    def get_title(self) -> Text:
        return _("Delete %s") % self.object

    def consequences(self) -> Iterable[Text]:
        return [
            _("Its members lose the groups that they hold in it, and stay in the tenant."),
            _("Records in it either keep it from being deleted, or are deleted with it."),
        ]

    def perform(self, data: dict[str, Any]) -> None:
        services.delete_workspace(**self.caller, uuid=self.object.pk)
