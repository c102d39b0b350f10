"""The pages for a tenant's groups."""

from typing import Any

from django import forms
from django.db.models import Count, QuerySet
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from tenants.access import covers
from tenants.access.permissions import EVERYTHING
from tenants.admin import (
    Badge,
    Code,
    Column,
    Copy,
    DetailPage,
    FormPage,
    Link,
    ListPage,
    Panel,
    site,
)
from tenants.admin.base.parts import Text
from tenants.core.validation import MAX_NAME_LENGTH

from .. import services
from ..models import Group
from .permission_matrix import PatternsField, PermissionsField, domains, listed_patterns


class AboutGroup:
    def get_queryset(self) -> QuerySet[Group]:
        sized = Group.objects.annotate(size=Count("memberships__identity", distinct=True))
        return sized.order_by("name__folded", "pk")


def _summary(group: Group) -> Text:
    if EVERYTHING in group.permissions:
        return _("Everything")
    held = sorted({pattern.partition(".")[0] for pattern in group.permissions})
    return ", ".join(held[:6]) + (", …" if held[6:] else "")


@site.page("groups/", "groups")
class Groups(AboutGroup, ListPage):
    title = menu = _("Groups")
    intro = _("People and services may do what their groups allow, and nothing else.")
    section, order = "people", 30
    permission = "Group.List"
    subtree = True
    search_fields = ["name"]
    columns = [
        Column(_("Name"), "name"),
        Column(_("Members"), "size"),
        Column(_("Permissions"), _summary, minor=True),
        Column(_("Reach"), lambda row: row.get_reach_display(), minor=True),
    ]

    def row_url(self, row: Group) -> str | None:
        return self.url("group", row.pk, tenant=row.tenant_id) if self.may("Group.Get") else None

    def actions(self) -> list[Link | None]:
        return [self.link("group-new", style="primary")]

    def row_actions(self, row: Group) -> list[Link | None]:
        return [self.link("group-edit", row.pk)]


@site.page("groups/<uuid:uuid>/", "group")
class GroupDetail(AboutGroup, DetailPage):
    parent = "groups"
    permission = "Group.Get"

    def facts(self) -> list[tuple[Text, object]]:
        group, people = self.object, self.link("people")
        return [
            (_("Built in"), bool(group.key)),
            (_("Reach"), group.get_reach_display()),
            (
                _("Members"),
                Link(str(group.size), f"{people.url}?group={group.pk}") if people else group.size,
            ),
            (_("ID"), Copy(group.pk)),
        ]

    def panels(self) -> list[Panel | None]:
        held = self.object.permissions
        allowed: list[tuple[Text, object]] = [
            (domain.title, [Badge(p.description or p.action) for p in given])
            for domain in domains()
            if (given := [p for p in domain.permissions if covers(held, p.name)])
        ]
        if others := _unlisted(held):
            allowed.append((_("Patterns"), [Code(pattern) for pattern in others]))
        title = _("Permissions")
        return [
            *super().panels(),
            Panel.facts(title, allowed) if allowed else Panel.text(title, _("None.")),
        ]

    def actions(self) -> list[Link | None]:
        group = self.object
        delete = None if group.key else self.link("group-delete", group.pk)
        return [self.link("group-edit", group.pk), delete]


def _unlisted(patterns: list[str]) -> list[str]:
    listed = set(listed_patterns())
    return [pattern for pattern in patterns if pattern not in listed]


class GroupForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=MAX_NAME_LENGTH)
    reach = forms.ChoiceField(
        label=_("Reach"),
        choices=Group.Reach.choices,
        initial=Group.Reach.TENANT,
        widget=forms.RadioSelect,
        help_text=_("A self-managed sub-tenant's data stays out of reach either way."),
    )
    permissions = PermissionsField(label=_("Permissions"), required=False)
    patterns = PatternsField(
        label=_("Other permissions"),
        required=False,
        help_text=_("Separated by commas, such as Invoice.List, Contract.* or *.Get."),
    )

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if "patterns" in values:
            values["permissions"] = [*values.get("permissions", ()), *values.pop("patterns")]
        return values


@site.page("groups/new/", "group-new")
class NewGroup(FormPage):
    title = _("New group")
    parent = "groups"
    permission = "Group.Create"
    form_class = GroupForm
    submit = _("Create")
    field_names = {"permissions": "patterns"}  # only a typed one can be malformed

    def perform(self, data: dict[str, Any]) -> Group:
        return services.create_group(**self.caller, **data)

    def success_message(self, result: Group) -> Text:
        return _("The group %s is saved.") % result


@site.page("groups/<uuid:uuid>/edit/", "group-edit")
class EditGroup(AboutGroup, NewGroup):
    title = _("Edit")
    permission = "Group.Update"
    submit = _("Save")

    def get_title(self) -> Text:
        return _("Edit %s") % self.object

    def get_intro(self) -> Text:
        fixed = _("Administrators always hold every permission.")
        return fixed if self.object.is_administrators else ""

    def get_initial(self) -> dict[str, Any]:
        group = self.object
        return {
            "name": group.name,
            "reach": group.reach,
            "permissions": group.permissions,
            "patterns": _unlisted(group.permissions),
        }

    def adjust_form(self, form: GroupForm) -> None:
        if self.object.key:
            del form.fields["name"]
        if self.object.is_administrators:
            del form.fields["permissions"], form.fields["patterns"]
            warning = _("If you narrow this, only an administrator above can widen it again.")
            form.fields["reach"].help_text = warning

    def perform(self, data: dict[str, Any]) -> Group:
        group = self.object
        if set(data.get("permissions", ())) == set(group.permissions):
            data = {**data, "permissions": None}  # the table's order is no change
        return services.update_group(**self.caller, uuid=group.pk, **data)


@site.page("groups/<uuid:uuid>/delete/", "group-delete")
class DeleteGroup(AboutGroup, FormPage):
    title = _("Delete")
    parent = "groups"
    permission = "Group.Delete"
    destructive = True
    success = _("The group is deleted.")

    def get_title(self) -> Text:
        return _("Delete the group %s?") % self.object

    def consequences(self) -> list[Text]:
        size = self.object.size
        losing = ngettext(
            "%d member loses its permissions at once, and stays in the tenant.",
            "%d members lose its permissions at once, and stay in the tenant.",
            size,
        )
        return [losing % size, _("Pending invitations no longer give it.")]

    def perform(self, data: dict[str, Any]) -> None:
        services.delete_group(**self.caller, uuid=self.object.pk)
