"""The pages inside a bridge."""

from collections.abc import Sequence
from typing import Any
from uuid import UUID

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from identities.admin.groups import Groups
from identities.admin.people import People
from identities.models import Group, Identity
from tenants.access import standing
from tenants.admin import Badge, Column, Filter, FormPage, Link, ListPage, Page, PartnerField, site
from tenants.admin.base.parts import Text
from tenants.core.validation import MAX_EMAIL_LENGTH
from tenants.links import site_path
from tenants.models import Tenant
from tenants.models.tree import by_display_name

from .. import selectors, services
from ..models import (
    IdentityInvitation,
    IdentityInvitationQuerySet,
    Stakeholder,
    StakeholderQuerySet,
)
from .my_invitations import outcome

MAX_HOMES_LISTED = 200


class BridgePage(Page):
    def applies(self) -> bool:
        return self.tenant.is_bridge

    def homes(self) -> list[tuple[UUID, str]] | None:
        """The joined stakeholders, unless the viewer may not see them or they are too many."""
        if not self.may("Stakeholder.List"):
            return None
        joined = selectors.stakeholders_of(self.tenant).filter(status=Stakeholder.Status.JOINED)
        names = joined.order_by(*by_display_name("tenant")).values_list("tenant", "tenant__name")
        found = list(names[: MAX_HOMES_LISTED + 1])
        return found if len(found) <= MAX_HOMES_LISTED else None


class BridgeTab(BridgePage):
    section, tabs = "bridges", "bridge"
    menu: Any = ""
    intro: Any = ""
    subtree = False

    def get_title(self) -> Text:
        return self.tenant.display_name


@site.page("bridge/stakeholders/", "stakeholders")
class Stakeholders(BridgeTab, ListPage):
    tab, menu, order = _("Stakeholders"), _("This bridge"), 10
    permission = "Stakeholder.List"
    search_fields = ["tenant__name", "tenant__display_name"]
    filters = [Filter("status", _("Status"), Stakeholder.Status.choices)]
    columns = [
        Column(_("Tenant"), "tenant.qualified_name"),
        Column(_("Status"), lambda row: Badge.of(Stakeholder.Status(row.status))),
        Column(_("Invited"), "invited_at", minor=True),
        Column(_("Joined"), "joined_at", minor=True),
        Column(_("Ended"), "ended_at", minor=True),
    ]
    empty_title = _("No stakeholders yet")
    empty = _("Invite the organisations that will work here.")

    def get_queryset(self) -> StakeholderQuerySet:
        stakeholders = selectors.stakeholders_of(self.tenant, history=True)
        # The live ones come first.
        return stakeholders.order_by("-ended_at", *by_display_name("tenant"))

    def count(self) -> int:
        return self.get_queryset().joined().count()

    def actions(self) -> list[Link | None]:
        return [self.link("stakeholder-invite", style="primary")]

    def row_actions(self, row: Stakeholder) -> list[Link | None]:
        return [] if row.ended_at else [self.link("stakeholder-remove", row.pk)]


class StakeholderForm(forms.Form):
    tenant = PartnerField(label=_("Organisation"))


@site.page("bridge/stakeholders/invite/", "stakeholder-invite")
class InviteStakeholder(BridgePage, FormPage):
    title = _("Invite a stakeholder")
    intro = _("Its administrators are asked by mail. You can invite its people once it has joined.")
    parent = "stakeholders"
    permission = "Stakeholder.Invite"
    form_class = StakeholderForm
    submit = _("Send invitation")
    field_names = {"stakeholder_tenant_uuid": "tenant"}

    def perform(self, data: dict[str, Any]) -> Stakeholder:
        return services.invite_stakeholder(actor=self.actor, bridge=self.tenant, **data)

    def success_message(self, result: Stakeholder) -> Text:
        return _("%s is invited.") % result.tenant


class RemovalPage(BridgePage, FormPage):
    destructive = True

    def success_url(self, result: object) -> str:
        # The viewer may have ended their own place.
        if standing(self.actor, self.tenant).ways_inside:
            return super().success_url(result)
        return site_path("tenantry:index")


@site.page("bridge/stakeholders/<uuid:uuid>/remove/", "stakeholder-remove")
class RemoveStakeholder(RemovalPage):
    title = _("Remove")
    parent = "stakeholders"
    permission = "Stakeholder.Remove"

    def get_queryset(self) -> StakeholderQuerySet:
        return selectors.stakeholders_of(self.tenant)

    def get_title(self) -> Text:
        return _("Remove %s from this bridge?") % self.object.tenant

    def consequences(self) -> list[Text]:
        if self.object.joined_at is None:
            return [_("Its invitation is withdrawn.")]
        return [
            _("Everyone from %s loses their place here at once.") % self.object.tenant,
            _("The tokens and webhooks that they made here end. Shared records stay."),
        ]

    def affected_tenants(self) -> list[Tenant]:
        return [self.tenant]

    def perform(self, data: dict[str, Any]) -> Stakeholder:
        leaving = self.object.tenant
        return services.remove_stakeholder(actor=self.actor, bridge=self.tenant, tenant=leaving)

    def success_message(self, result: Stakeholder) -> Text:
        return _("%s is removed.") % result.tenant


@site.page("bridge/people/", "bridge-people")
class BridgePeople(BridgeTab, People):
    tab, order = _("People"), 20

    def get_filters(self) -> Sequence[Filter]:
        homes = self.homes()
        by_home = [Filter("home", _("Home"), homes, _from_home)] if homes else []
        return [*by_home, *super().get_filters()]

    def count(self) -> int:
        return Identity.objects.filter(kind=Identity.Kind.PERSON).count()


def _from_home(rows: QuerySet[Identity], home: UUID) -> QuerySet[Identity]:
    return rows.filter(homes__0=home)


def _invited_person(invitation: IdentityInvitation) -> list[str | Badge]:
    account = invitation.account
    return [str(account), *([] if account.is_active else [Badge(_("Deactivated"), "danger")])]


@site.page("bridge/invitations/", "bridge-invitations")
class Invitations(BridgeTab, ListPage):
    tab, order = _("Invitations"), 30
    permission = "IdentityInvitation.List"
    search_fields = ["account__email", "home__name", "home__display_name"]
    filters = [
        Filter(
            "status",
            _("Status"),
            IdentityInvitation.Status.choices,
            lambda rows, status: rows.having_status(status),
        )
    ]
    columns = [
        Column(_("Person"), _invited_person),
        Column(_("Home"), "home.qualified_name"),
        Column(_("Status"), outcome),
        Column(_("Invited"), "created_at", minor=True),
    ]
    empty_title = _("Nobody has been invited yet")
    empty = _("Invite people from the stakeholders that have joined.")

    def get_queryset(self) -> IdentityInvitationQuerySet:
        return selectors.invitations_of(self.tenant).order_by("-created_at", "pk")

    def count(self) -> int:
        return self.get_queryset().having_status(IdentityInvitation.Status.INVITED).count()

    def actions(self) -> list[Link | None]:
        return [self.link("bridge-person-invite", style="primary")]

    def row_actions(self, row: IdentityInvitation) -> list[Link | None]:
        live = row.status in (row.Status.INVITED, row.Status.JOINED)
        return [self.link("bridge-person-revoke", row.pk)] if live else []


class PersonForm(forms.Form):
    home = PartnerField(label=_("Home tenant"))
    email = forms.EmailField(
        label=_("E-mail address"),
        max_length=MAX_EMAIL_LENGTH,
        help_text=_("They must already be a member of their home tenant."),
    )


@site.page("bridge/invitations/new/", "bridge-person-invite")
class InvitePerson(BridgePage, FormPage):
    title = _("Invite a person")
    intro = _("Once they accept, put them in a group. Until then they can do nothing here.")
    parent = "bridge-invitations"
    permission = "IdentityInvitation.Create"
    form_class = PersonForm
    submit = _("Send invitation")

    def adjust_form(self, form: PersonForm) -> None:
        if (homes := self.homes()) is not None:
            form.fields["home"] = forms.TypedChoiceField(
                label=_("Home tenant"), choices=[("", _("Choose…")), *homes], coerce=UUID
            )

    def perform(self, data: dict[str, Any]) -> IdentityInvitation:
        return services.invite_identity(actor=self.actor, bridge=self.tenant, **data)

    def success_message(self, result: IdentityInvitation) -> Text:
        return _("%s is invited.") % result.account


@site.page("bridge/invitations/<uuid:uuid>/revoke/", "bridge-person-revoke")
class RevokePerson(RemovalPage):
    title = _("Revoke")
    parent = "bridge-invitations"
    permission = "IdentityInvitation.Revoke"
    success = _("The invitation is revoked.")

    def get_queryset(self) -> IdentityInvitationQuerySet:
        return selectors.invitations_of(self.tenant)

    def get_title(self) -> Text:
        return _("Revoke the place of %s?") % self.object.account

    def consequences(self) -> list[Text]:
        if self.object.identity_uuid is None:
            return [_("They can no longer accept the invitation.")]
        return [
            _("They lose their place in this bridge at once."),
            _("The tokens and webhooks that they made here end."),
        ]

    def perform(self, data: dict[str, Any]) -> IdentityInvitation:
        revoke = services.revoke_identity_invitation
        return revoke(actor=self.actor, bridge=self.tenant, uuid=self.object.pk)


@site.page("bridge/groups/", "bridge-groups")
class BridgeGroups(BridgeTab, Groups):
    tab, order = _("Groups"), 40

    def count(self) -> int:
        return Group.objects.count()
