"""The pages for a tenant's invitations, and the viewer's own pending invitations."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from tenants.admin import (
    Badge,
    Column,
    Copy,
    Filter,
    FormPage,
    Link,
    ListPage,
    Page,
    Task,
    register_tasks,
    site,
)
from tenants.admin.base.parts import Text
from tenants.core.validation import MAX_EMAIL_LENGTH
from tenants.links import site_path

from .. import services
from ..credentials.links import invitation_link
from ..models import Group, Invitation
from ..selectors import invitations_for
from .fields import GroupsField, default_groups

Status = Invitation.Status
MAX_TASKS = 10


class InvitationPage(Page):
    """A bridge has invitations of another kind."""

    def applies(self) -> bool:
        return not self.tenant.is_bridge

    def get_queryset(self) -> QuerySet[Invitation]:
        return Invitation.objects.order_by("-created_at", "pk")


def _link_to_copy(row: Invitation) -> Copy | None:
    return Copy(invitation_link(row), _("Copy link")) if row.status == Status.PENDING else None


@site.page("invitations/", "invitations")
class Invitations(InvitationPage, ListPage):
    title = menu = _("Invitations")
    intro = _("A copied link works only for whoever owns the invited address.")
    section, order = "people", 20
    permission = "Invitation.List"
    subtree = True
    search_fields = ["email"]
    filters = [
        Filter(
            "status", _("Status"), Status.choices, lambda rows, status: rows.having_status(status)
        )
    ]
    columns = [
        Column(_("Address"), "email"),
        Column(_("Groups"), "group_badges", minor=True),
        Column(_("Status"), lambda row: Badge.of(row.status)),
        Column(_("Invited by"), "invited_by", minor=True),
        Column(_("Expires"), lambda r: r.expires_at if r.status == "pending" else None, minor=True),
        Column(_("Link"), _link_to_copy),
    ]
    empty_title = _("Nobody has been invited yet")
    empty = _("Invite a colleague by e-mail. They choose their own password.")

    def prepare(self, rows: list[Any]) -> list[Any]:
        groups = Group.objects.in_bulk({uuid for row in rows for uuid in row.group_uuids})
        for row in rows:
            row.group_badges = [Badge(groups[u].name) for u in row.group_uuids if u in groups]
        return rows

    def actions(self) -> list[Link | None]:
        return [self.link("invitation-new", style="primary")]

    def row_actions(self, row: Invitation) -> list[Link | None]:
        if row.status not in (Status.PENDING, Status.EXPIRED):
            return []
        return [self.link("invitation-resend", row.pk), self.link("invitation-revoke", row.pk)]


class InvitationForm(forms.Form):
    email = forms.EmailField(label=_("E-mail address"), max_length=MAX_EMAIL_LENGTH)
    groups = GroupsField(initial=default_groups)


@site.page("invitations/new/", "invitation-new")
class Invite(InvitationPage, FormPage):
    title = _("Invite someone")
    parent = "invitations"
    permission = "Invitation.Create"
    form_class = InvitationForm
    submit = _("Send invitation")

    def perform(self, data: dict[str, Any]) -> Invitation:
        return services.invite(**self.caller, **data)

    def success_message(self, result: Invitation) -> Text:
        return _("%s is invited.") % result


@site.page("invitations/<uuid:uuid>/resend/", "invitation-resend")
class Resend(InvitationPage, FormPage):
    title = _("Resend")
    parent = "invitations"
    permission = "Invitation.Create"
    one_click = True

    def consequences(self) -> list[Text]:
        return [_("%s gets the invitation again, with a new expiry.") % self.object]

    def perform(self, data: dict[str, Any]) -> Invitation:
        return services.resend_invitation(**self.caller, uuid=self.object.pk)

    def success_message(self, result: Invitation) -> Text:
        return _("The invitation to %s is sent again.") % result


@site.page("invitations/<uuid:uuid>/revoke/", "invitation-revoke")
class Revoke(InvitationPage, FormPage):
    title = _("Revoke")
    parent = "invitations"
    permission = "Invitation.Revoke"
    destructive = True
    success = _("The invitation is revoked.")

    def get_title(self) -> Text:
        return _("Revoke the invitation to %s?") % self.object

    def consequences(self) -> list[Text]:
        return [_("Its links stop working. You can invite the same address again.")]

    def perform(self, data: dict[str, Any]) -> Invitation:
        return services.revoke_invitation(**self.caller, uuid=self.object.pk)


@register_tasks
def own_invitations(page: Page) -> list[Task]:
    if page.in_tenant:
        return []
    return [
        Task(
            _("%(inviter)s has invited you to %(tenant)s.")
            % {"inviter": invitation.invited_by, "tenant": invitation.tenant},
            [
                Link(
                    _("Answer"),
                    site_path("tenantry-invitation", invitation.tenant_id, invitation.pk),
                    "primary",
                )
            ],
        )
        for invitation in invitations_for(page.actor, limit=MAX_TASKS)
    ]
