"""A tenant's own pages for bridges: it lists, founds, joins, leaves and claims them here."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from identities.admin.membership import is_member
from tenants.access import standings
from tenants.admin import Badge, Column, FormPage, Link, ListPage, Page, site
from tenants.admin.base.parts import Text
from tenants.core.validation import MAX_EMAIL_LENGTH, MAX_NAME_LENGTH
from tenants.errors import NotFound
from tenants.links import tenant_path
from tenants.models import Tenant
from tenants.models.tree import by_display_name

from .. import selectors, services
from ..models import IdentityInvitation, Stakeholder

Status = Stakeholder.Status


class DashboardTab(ListPage):
    title = _("Bridges")
    intro = _("A bridge is a shared tenant in which organisations work together.")
    section = tabs = "bridges"

    def count(self) -> int:
        return self.get_queryset().count()

    def actions(self) -> list[Link | None]:
        return [self.link("bridge-found", style="primary")]


def _access(row: Any) -> list[Badge]:
    badges = [Badge(_("You are in"), "good") if row.is_open else Badge(_("You are not in"))]
    if not row.bridge.is_active:
        badges.append(Badge.of(Tenant.Status(row.bridge.status)))
    if not row.is_administered:
        badges.append(Badge(_("No administrator"), "warning"))
    return badges


@site.page("bridges/", "bridges")
class MyBridges(DashboardTab):
    tab, menu, order = _("My Bridges"), _("Other bridges"), 60
    permission = "Bridge.List"
    search_fields = ["bridge__name", "bridge__display_name"]
    columns = [
        Column(_("Bridge"), "bridge.qualified_name"),
        Column(_("Access"), _access),
        Column(_("Joined"), "joined_at", minor=True),
    ]
    empty_title = _("No bridges yet")
    empty = _("Found one and invite a partner, or give a partner the link on your Overview page.")

    def get_queryset(self) -> QuerySet[Stakeholder]:
        joined = selectors.bridges_of(self.tenant).filter(status=Status.JOINED)
        return joined.order_by(*by_display_name("bridge"))

    def prepare(self, rows: list[Any]) -> list[Any]:
        bridges = [row.bridge_id for row in rows]
        entered = {s.tenant_uuid for s in standings([self.actor], bridges) if s.ways_inside}
        administered = selectors.with_administrators(bridges)
        for row in rows:
            row.is_open = row.bridge_id in entered
            row.is_administered = row.bridge_id in administered
        return rows

    def row_url(self, row: Any) -> str | None:
        return tenant_path(row.bridge_id) if row.is_open else None

    def row_actions(self, row: Any) -> list[Link | None]:
        claim = None if row.is_administered else self.link("bridge-claim", row.bridge_id)
        return [claim, self.link("bridge-leave", row.bridge_id)]


@site.page("bridges/pending/", "bridges-pending")
class PendingInvitations(DashboardTab):
    tab, order = _("Pending Invitations"), 61
    permission = "Bridge.List"
    columns = [
        Column(_("Bridge"), "bridge.qualified_name"),
        Column(_("Invited"), "invited_at", minor=True),
    ]
    empty_title = _("No bridge is waiting for an answer")
    empty = _("A partner invites this tenant by its exact name, or by its partner link.")

    def get_queryset(self) -> QuerySet[Stakeholder]:
        invited = selectors.bridges_of(self.tenant).filter(status=Status.INVITED)
        return invited.order_by("-invited_at")

    def row_actions(self, row: Stakeholder) -> list[Link | None]:
        return answer_links(self, row)


def answer_links(page: Page, stakeholder: Stakeholder) -> list[Link | None]:
    return [
        page.link("bridge-accept", stakeholder.bridge_id, style="primary"),
        page.link("bridge-decline", stakeholder.bridge_id),
    ]


class BridgeForm(forms.Form):
    name = forms.CharField(
        label=_("Name"), max_length=MAX_NAME_LENGTH, help_text=_("Every partner will see it.")
    )
    admin_email = forms.EmailField(
        label=_("First administrator"),
        max_length=MAX_EMAIL_LENGTH,
        help_text=_("The address of a member of this tenant."),
    )


@site.page("bridges/found/", "bridge-found")
class FoundBridge(FormPage):
    title = _("Found a bridge")
    parent = "bridges"
    permission = "Bridge.Create"
    form_class = BridgeForm
    submit = _("Found bridge")

    @property
    def as_member(self) -> bool:
        return is_member(self)

    def adjust_form(self, form: BridgeForm) -> None:
        if self.as_member:
            del form.fields["admin_email"]

    def consequences(self) -> list[Text]:
        return [
            _("%s joins it at once. None of its data is shared.") % self.tenant,
            _("You become its administrator, and can invite partners.") if self.as_member else "",
        ]

    def perform(self, data: dict[str, Any]) -> Tenant:
        return services.found_bridge(actor=self.actor, home=self.tenant, **data)

    def success_message(self, result: Tenant) -> Text:
        return _("%s is founded.") % result

    def success_url(self, result: Tenant) -> str:
        return self.url("stakeholders", tenant=result) if self.as_member else self.url("bridges")


class StakeholderFormPage(FormPage):
    """A form by which this tenant acts on the bridge that the URL names."""

    parent = "bridges"

    def get_object(self) -> Tenant:
        stakeholder = selectors.bridges_of(self.tenant).filter(bridge=self.kwargs["bridge"]).first()
        if stakeholder is None:
            raise NotFound(_("This tenant has not been invited to that bridge."))
        return stakeholder.bridge

    @property
    def names(self) -> dict[str, Tenant]:
        return {"tenant": self.tenant, "bridge": self.object}


@site.page("bridges/<uuid:bridge>/accept/", "bridge-accept")
class Accept(StakeholderFormPage):
    title = _("Accept")
    permission = "Bridge.Join"

    def get_title(self) -> Text:
        return _("Join %s?") % self.object

    def consequences(self) -> list[Text]:
        return [
            _("%(tenant)s becomes a stakeholder of %(bridge)s.") % self.names,
            _("The bridge can then invite your people. Each of them decides for themselves."),
            _("Only the records that they share reach the bridge. You can leave at any time."),
        ]

    def perform(self, data: dict[str, Any]) -> Stakeholder:
        return services.accept_stakeholder(**self.caller, bridge=self.object)

    def success_message(self, result: Stakeholder) -> Text:
        return _("%(tenant)s has joined %(bridge)s.") % self.names


@site.page("bridges/<uuid:bridge>/decline/", "bridge-decline")
class Decline(StakeholderFormPage):
    title = _("Decline")
    parent = "bridges-pending"
    permission = "Bridge.Join"
    destructive = True
    success = _("The invitation is declined.")

    def get_title(self) -> Text:
        return _("Decline the invitation to %s?") % self.object

    def consequences(self) -> list[Text]:
        return [
            _("The bridge sees that %(tenant)s declined, and may invite it again.") % self.names
        ]

    def perform(self, data: dict[str, Any]) -> Stakeholder:
        # A colleague may have accepted since this page opened, and declining must not then leave.
        return services.leave_bridge(**self.caller, bridge=self.object, only_if=Status.INVITED)


@site.page("bridges/<uuid:bridge>/leave/", "bridge-leave")
class Leave(StakeholderFormPage):
    title = _("Leave")
    permission = "Bridge.Leave"
    destructive = True

    def get_title(self) -> Text:
        return _("Take %(tenant)s out of %(bridge)s?") % self.names

    def consequences(self) -> list[Text]:
        return [
            _("Everyone from %(tenant)s loses their place in the bridge at once.") % self.names,
            _("They also leave any bridge that they joined from it."),
            _("The tokens and webhooks that they made there end."),
            _("Records that were shared stay in the bridge."),
            _("Joining again needs a new invitation, and restores nobody's place."),
        ]

    def affected_tenants(self) -> list[Tenant]:
        return [self.object]

    def perform(self, data: dict[str, Any]) -> Stakeholder:
        return services.leave_bridge(**self.caller, bridge=self.object, only_if=Status.JOINED)

    def success_message(self, result: Stakeholder) -> Text:
        return _("%(tenant)s has left %(bridge)s.") % self.names


@site.page("bridges/<uuid:bridge>/claim/", "bridge-claim")
class Claim(StakeholderFormPage):
    title = _("Claim")
    permission = "Bridge.Claim"

    def get_title(self) -> Text:
        return _("Claim %s?") % self.object

    def consequences(self) -> list[Text]:
        return [_("You become the administrator of %(bridge)s, from %(tenant)s.") % self.names]

    def perform(self, data: dict[str, Any]) -> IdentityInvitation:
        return services.claim_bridge(actor=self.actor, bridge=self.object, home=self.tenant)

    def success_message(self, result: IdentityInvitation) -> Text:
        return _("You now administer %s.") % self.object

    def success_url(self, result: IdentityInvitation) -> str:
        return self.url("stakeholders", tenant=self.object)
