"""The pages for a tenant's people, and those that people and services have in common."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from tenants.admin import (
    Badge,
    Column,
    Copy,
    DetailPage,
    Filter,
    FormPage,
    Link,
    ListPage,
    Page,
    site,
)
from tenants.admin.base.parts import Text
from tenants.core.validation import MAX_EMAIL_LENGTH, MAX_NAME_LENGTH
from tenants.models import Tenant

from .. import services
from ..models import Group, Identity
from ..models.identities import IdentityQuerySet
from .fields import GroupsField, default_groups


def state_badges(identity: Identity) -> list[Badge]:
    if identity.is_deactivated:
        return [Badge(_("Deactivated"), "danger")]
    return [] if identity.is_enabled else [Badge(_("Disabled"), "danger")]


def group_badges(identity: Identity) -> list[Badge]:
    held = [
        Badge(group.name, "info" if group.is_administrators else "") for group in identity.groups
    ]
    return [*state_badges(identity), *(held or [Badge(_("No group"), "warning")])]


class IdentityList(ListPage):
    permission = "Identity.List"
    section = "people"
    subtree = True

    def get_filters(self) -> Sequence[Filter]:
        if self.in_subtree:
            return ()
        groups = Group.objects.order_by("name__folded").values_list("pk", "name")
        return [Filter("group", _("Group"), list(groups), IdentityQuerySet.in_group)]

    def row_url(self, row: Identity) -> str | None:
        return (
            self.url("identity", row.pk, tenant=row.tenant_id) if self.may("Identity.Get") else None
        )

    def row_actions(self, row: Identity) -> list[Link | None]:
        return [self.link("identity-edit", row.pk, label=_("Edit"))]


@site.page("people/", "people")
class People(IdentityList):
    title = _("People")
    menu, order = _("Members"), 10
    search_fields = ["name", "account__email"]
    empty_title = _("Nobody is here yet")
    empty = _("People appear here once they accept an invitation.")

    def get_queryset(self) -> QuerySet[Identity]:
        people = Identity.objects.with_groups().filter(kind=Identity.Kind.PERSON)
        return people.order_by("homes", "account__email", "pk")

    def prepare(self, rows: list[Any]) -> list[Any]:
        homes = Tenant.objects.in_bulk({row.home_uuid for row in rows} - {None})
        for row in rows:
            row.home = homes.get(row.home_uuid)
        return rows

    def get_columns(self) -> Sequence[Column]:
        return [
            Column(_("Person"), lambda row: row.email or str(row)),
            Column(_("Name"), "name", minor=True),
            *([Column(_("Home"), "home")] if self.tenant.is_bridge else []),
            Column(_("Groups"), group_badges),
            Column(_("Joined"), "created_at", minor=True),
        ]

    def actions(self) -> list[Link | None]:
        return [
            self.link("person-add"),
            self.link("invitation-new", style="primary"),
            self.link("bridge-person-invite", style="primary"),
        ]


class AboutIdentity(Page):
    """For the pages whose URL ends in an identity."""

    parent = "people"

    def get_queryset(self) -> QuerySet[Identity]:
        return Identity.objects.with_groups()

    def get_object(self) -> Identity:
        identity: Identity = super().get_object()
        self.parent = "people" if identity.account_id else "services"
        return identity


@site.page("people/<uuid:uuid>/", "identity")
class IdentityDetail(AboutIdentity, DetailPage):
    permission = "Identity.Get"

    def facts(self) -> list[tuple[Text, object]]:
        identity = self.object
        facts: list[tuple[Text, object]] = [(_("Kind"), identity.get_kind_display())]
        if identity.email:
            facts.append((_("E-mail address"), identity.email))
        if identity.home_uuid:
            facts.append((_("Home"), Tenant.objects.filter(pk=identity.home_uuid).first()))
        facts.append((_("Groups"), group_badges(identity)))
        if workspaces := {m.workspace_id for m in identity.memberships.all()} - {None}:
            facts.append((_("Workspaces"), len(workspaces)))
        return [*facts, (_("Since"), identity.created_at), (_("ID"), Copy(identity.pk))]

    def actions(self) -> list[Link | None]:
        own = self.object.account_id and self.object.account_id == self.actor.account_uuid
        return [
            self.link("identity-edit", self.object.pk),
            self.link("leave") if own else self.link("identity-remove", self.object.pk),
        ]


class IdentityForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=MAX_NAME_LENGTH, required=False)
    groups = GroupsField(help_text=_("Someone in no group can sign in, and do nothing else."))


@site.page("people/<uuid:uuid>/edit/", "identity-edit")
class EditIdentity(AboutIdentity, FormPage):
    title = _("Edit name and groups")
    permission = "Identity.Update"
    form_class = IdentityForm
    submit = _("Save")

    def get_title(self) -> Text:
        return _("Edit %s") % self.object

    def get_initial(self) -> dict[str, Any]:
        return {"name": self.object.name, "groups": self.object.groups}

    def perform(self, data: dict[str, Any]) -> Identity:
        return services.update_identity(**self.caller, uuid=self.object.pk, **data)

    def success_message(self, result: Identity) -> Text:
        return _("%s is saved.") % result

    def success_url(self, result: Identity) -> str:
        own = result.account_id == self.actor.account_uuid  # they may have given up the list
        return self.url("index") if own else super().success_url(result)


@site.page("people/<uuid:uuid>/remove/", "identity-remove")
class RemoveIdentity(AboutIdentity, FormPage):
    title = _("Remove")
    permission = "Identity.Delete"
    destructive = True

    def get_title(self) -> Text:
        return _("Remove %s?") % self.object

    def consequences(self) -> list[Text]:
        if self.object.account_id is None:
            return [_("Its tokens stop working at once."), _("The activity log keeps what it did.")]
        return [
            _("They lose their access to %s at once.") % self.tenant,
            _("They are removed from every bridge that they joined from here."),
            _("The activity log keeps what they did. To return, they need a new invitation."),
        ]

    def perform(self, data: dict[str, Any]) -> Identity:
        services.remove_identity(**self.caller, uuid=self.object.pk)
        return self.object

    def success_message(self, result: Identity) -> Text:
        return _("%s is removed.") % result


class PersonForm(forms.Form):
    email = forms.EmailField(label=_("E-mail address"), max_length=MAX_EMAIL_LENGTH)
    name = forms.CharField(label=_("Name"), max_length=MAX_NAME_LENGTH, required=False)
    groups = GroupsField(initial=default_groups)


@site.page("people/add/", "person-add")
class AddPerson(FormPage):
    title = _("Add directly")
    intro = _("The person is not asked, and you vouch for their address. They get a welcome mail.")
    parent = "people"
    permission = "Identity.Create"
    system_only = True
    form_class = PersonForm
    submit = _("Add")

    def applies(self) -> bool:
        return not self.tenant.is_bridge

    def perform(self, data: dict[str, Any]) -> Identity:
        return services.add_member(**self.caller, **data)

    def success_message(self, result: Identity) -> Text:
        return _("%s is added.") % result
