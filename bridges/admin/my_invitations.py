"""The viewer's own invitations to bridges."""

from typing import Any

from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from tenants.admin import Badge, Column, FormPage, Link, Page, site
from tenants.admin.base.parts import Text
from tenants.links import tenant_path

from .. import selectors, services
from ..models import IdentityInvitation
from .dashboard import DashboardTab

Status = IdentityInvitation.Status


def outcome(invitation: IdentityInvitation) -> list[Badge | str]:
    return [Badge.of(invitation.status), invitation.get_revoked_reason_display()]


def answer_links(page: Page, invitation: IdentityInvitation) -> list[Link | None]:
    return [
        page.link("my-bridge-accept", invitation.pk, style="primary"),
        page.link("my-bridge-decline", invitation.pk),
    ]


@site.page("bridges/mine/", "bridges-mine")
class MyIdentityInvitations(DashboardTab):
    tab, order = _("My Identity Invitations"), 62
    columns = [
        Column(_("Bridge"), "bridge.qualified_name"),
        Column(_("As a member of"), "home.qualified_name", minor=True),
        Column(_("Invited by"), "invited_by", minor=True),
        Column(_("Status"), outcome),
    ]
    empty_title = _("Nobody has invited you to a bridge")
    empty = _("Once your tenant has joined a bridge, the bridge's administrator can invite you.")

    def get_queryset(self) -> QuerySet[IdentityInvitation]:
        unanswered = Q(stored_status=Status.INVITED)
        own = selectors.invitations_for(self.actor).alias(unanswered=unanswered)
        return own.order_by("-unanswered", "-created_at")

    def count(self) -> int:
        return selectors.pending_invitations_for(self.actor).count()

    def row_url(self, row: IdentityInvitation) -> str | None:
        return tenant_path(row.bridge_id) if row.status == Status.JOINED else None

    def row_actions(self, row: IdentityInvitation) -> list[Link | None]:
        return answer_links(self, row) if row.status == Status.INVITED else []


class AnswerPage(FormPage):
    """Outside any tenant: answering needs only to be the invited account."""

    in_tenant = False
    parent = "index"

    def get_queryset(self) -> QuerySet[IdentityInvitation]:
        return selectors.invitations_for(self.actor)

    @property
    def invitation(self) -> dict[str, Any]:
        return {"actor": self.actor, "bridge": self.object.bridge_id, "uuid": self.object.pk}


@site.page("bridge-invitations/<uuid:uuid>/accept/", "my-bridge-accept")
class Accept(AnswerPage):
    title = _("Accept")
    one_click = True

    def consequences(self) -> list[Text]:
        names = {"bridge": self.object.bridge, "home": self.object.home}
        return [_("You join %(bridge)s as a member of %(home)s.") % names]

    def perform(self, data: dict[str, Any]) -> IdentityInvitation:
        return services.accept_identity_invitation(**self.invitation)

    def success_message(self, result: IdentityInvitation) -> Text:
        return _("You have joined %s.") % result.bridge

    def success_url(self, result: IdentityInvitation) -> str:
        return tenant_path(result.bridge_id)


@site.page("bridge-invitations/<uuid:uuid>/decline/", "my-bridge-decline")
class Decline(AnswerPage):
    title = _("Decline")
    destructive = True
    success = _("The invitation is declined.")

    def get_title(self) -> Text:
        return _("Decline the invitation to %s?") % self.object.bridge

    def consequences(self) -> list[Text]:
        return [_("The bridge sees that you declined, and may invite you again.")]

    def perform(self, data: dict[str, Any]) -> IdentityInvitation:
        return services.decline_identity_invitation(**self.invitation)
