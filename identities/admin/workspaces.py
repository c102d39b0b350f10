"""The pages for a workspace's members."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any
from uuid import UUID

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from tenants.access import ANY_WORKSPACE, Decision
from tenants.admin import Column, FormPage, Link, ListPage, Page, site
from tenants.admin.base.parts import Text
from tenants.models import Workspace
from tenants.services.workspaces import find_workspace

from ..models import Group, Identity
from ..services import workspaces
from ..services.membership_steps import find_identity
from .fields import GroupsField, default_groups
from .people import state_badges

_WHO = [
    Column(_("Who"), lambda identity: [identity.email or identity.name, *state_badges(identity)]),
    Column(_("Kind"), lambda identity: identity.get_kind_display(), minor=True),
]


class InWorkspace(Page):
    parent = "workspace"
    permission: str | None = "Workspace.Update"
    search_fields: Sequence[str] = ["name", "account__email"]

    @cached_property
    def current_workspace(self) -> Workspace:
        return find_workspace(self.kwargs["workspace"])

    def parent_args(self) -> Iterable[UUID]:
        return [self.current_workspace.pk]


@site.page("workspaces/<uuid:workspace>/", "workspace")
class Members(InWorkspace, ListPage):
    title = _("Workspace")
    parent = "workspaces"
    permission = "Workspace.Get"
    workspace = ANY_WORKSPACE
    columns = [*_WHO, Column(_("Groups here"), workspaces.workspace_groups)]
    empty_title = _("No members yet")
    empty = _("People whose groups cover the whole tenant can reach this workspace anyway.")

    def authorize(self) -> Decision | None:
        return self.standing.require("Workspace.Get", workspace=self.kwargs["workspace"])

    def parent_args(self) -> Iterable[UUID]:
        return ()

    def get_title(self) -> Text:
        return self.current_workspace.name

    def get_intro(self) -> Text:
        return self.current_workspace.description

    def get_queryset(self) -> QuerySet[Identity]:
        return workspaces.members_of(self.current_workspace).order_by(
            "account__email", "name__folded", "pk"
        )

    def actions(self) -> Iterable[Link | None]:
        return [
            self.link("workspace-edit", self.current_workspace.pk),
            self.link("workspace-candidates", self.current_workspace.pk, style="primary"),
        ]

    def row_actions(self, row: Identity) -> Iterable[Link | None]:
        steps = ("workspace-member", "workspace-member-remove")
        return [self.link(step, self.current_workspace.pk, row.pk) for step in steps]


class ListsPeopleAndGroups(InWorkspace):
    """Shows the tenant's people and groups, so it also takes the permissions to list them."""

    also_needs = ("Identity.List", "Group.List")

    def authorize(self) -> Decision | None:
        decision = super().authorize()
        for permission in self.also_needs:
            self.standing.require(permission)
        return decision

    def is_offered(self) -> bool:
        return super().is_offered() and all(map(self.may, self.also_needs))


@site.page("workspaces/<uuid:workspace>/add/", "workspace-candidates")
class Candidates(ListsPeopleAndGroups, ListPage):
    title = _("Add a member")
    columns = _WHO
    empty_title = _("Everyone is in it already")
    empty = _("Invite people to the tenant first, then add them here.")

    def get_title(self) -> Text:
        return _("Add a member to %s") % self.current_workspace

    def get_queryset(self) -> QuerySet[Identity]:
        others = Identity.objects.exclude(
            pk__in=workspaces.members_of(self.current_workspace).values("pk")
        )
        return others.select_related("account__user").order_by(
            "account__email", "name__folded", "pk"
        )

    def row_actions(self, row: Identity) -> Iterable[Link | None]:
        return [self.link("workspace-member", self.current_workspace.pk, row.pk, label=_("Choose"))]


class MemberPage(InWorkspace, FormPage):
    @property
    def caller(self) -> dict[str, Any]:
        uuids = {"workspace_uuid": self.current_workspace.pk, "identity_uuid": self.object.pk}
        return {**super().caller, **uuids}

    def get_object(self) -> Identity:
        return find_identity(self.kwargs["identity"])

    def get_title(self) -> Text:
        return _("%(who)s in %(workspace)s") % {
            "who": self.object,
            "workspace": self.current_workspace,
        }


@site.page("workspaces/<uuid:workspace>/members/<uuid:identity>/", "workspace-member")
class MemberGroups(ListsPeopleAndGroups, MemberPage):
    title = _("Change groups")
    submit = _("Save")
    success = _("The groups are saved.")

    @cached_property
    def held(self) -> list[Group]:
        return [
            m.group
            for m in self.object.memberships.all()
            if m.workspace_id == self.current_workspace.pk
        ]

    def adjust_form(self, form: forms.Form) -> None:
        hint = _("They apply to this workspace's data only.")
        field = GroupsField(initial=self.held or default_groups(), help_text=hint)
        field.label_from_instance = str  # type: ignore[assignment]
        form.fields["groups"] = field

    def perform(self, data: dict[str, Any]) -> Identity:
        save = workspaces.update_workspace_member if self.held else workspaces.add_workspace_member
        return save(**self.caller, groups=data["groups"])


@site.page("workspaces/<uuid:workspace>/members/<uuid:identity>/remove/", "workspace-member-remove")
class RemoveMember(MemberPage):
    title = _("Remove")
    destructive = True
    success = _("The member is removed from the workspace.")

    def get_object(self) -> Identity:
        return workspaces.find_member(self.current_workspace, self.kwargs["identity"])

    def consequences(self) -> Iterable[Text]:
        return [_("They lose the groups that they hold in this workspace, and stay in the tenant.")]

    def perform(self, data: dict[str, Any]) -> None:
        workspaces.remove_workspace_member(**self.caller)
