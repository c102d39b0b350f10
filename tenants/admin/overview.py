"""A tenant's first page."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from ..access import Decision
from ..models import Tenant
from .base.extensions import register_panel, tasks_for
from .base.fields import partner_link
from .base.navigation import Frame
from .base.pages import Page
from .base.parts import Badge, Copy, Panel, Text
from .sites import site


@site.page("", "index")
class Overview(Page):
    """Open to whoever has a way in, and to an ancestor who sees only the tenant's metadata."""

    template_name = "tenantry/overview.html"
    title = menu = _("Overview")
    section = slot = "overview"

    def authorize(self) -> Decision | None:
        return self.standing.decide("Tenant.Get") or super().authorize()

    def is_offered(self) -> bool:
        return True

    def get_intro(self) -> str:
        names = {"tenant": self.tenant.display_name, "role": Frame(self).role()}
        return _("%(tenant)s. Your role here: %(role)s.") % names

    def get_context(self) -> dict[str, Any]:
        inside = self.standing.ways_inside
        return {
            "tasks": tasks_for(self),
            "is_outside": not inside,
            "holds_nothing": inside and not any(way.holdings for way in inside),
        }


@register_panel("overview", order=30)
def about(page: Page) -> Panel | None:
    tenant = page.tenant
    if not page.may("Tenant.Get"):
        return None
    barrier = [Badge(_("Self-managed"), "info")] if tenant.self_managed else []
    facts: list[tuple[Text, object]] = [
        (_("Type"), tenant.get_type_display()),
        (_("Status"), [Badge.of(Tenant.Status(tenant.status)), *barrier]),
        (_("Created"), tenant.created_at),
        (_("ID"), Copy(tenant.pk)),
    ]
    if page.standing.is_administrator and tenant.is_active:
        facts.append((_("Partner link"), Copy(partner_link(tenant), _("Copy link"))))
    return Panel.facts(_("About"), facts, half=True)
