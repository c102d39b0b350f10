"""The usage figures of a tenant and its sub-tenants."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from ..hierarchy import covered_by, reach_of
from ..models import Tenant
from ..models.tree import by_display_name
from ..usage import UsageFigure, total_usage, usage_by_tenant, usage_figures
from .base.extensions import register_panel
from .base.lists import ListPage
from .base.pages import Page
from .base.parts import Column, Panel, present
from .base.tenant_pages import SubtreePage, amount, usage_panel
from .sites import site


@register_panel("overview", order=28)
def own_usage(page: Page) -> Panel | None:
    if not page.may("Usage.Get"):
        return None
    usage = usage_by_tenant([page.tenant.pk])[page.tenant.pk]
    more = present([page.link("usage", label=_("With sub-tenants"))] if usage["subTenants"] else [])
    return usage_panel(_("Usage"), usage, actions=more)


@site.page("sub-tenants/usage/", "usage")
class Usage(SubtreePage, ListPage):
    template_name = "tenantry/usage.html"
    title = menu = _("Usage")
    intro = _("Amounts only, so self-managed tenants are counted too.")
    section = "sub-tenants"
    order = 20
    permission = "Usage.Get"
    search_fields = ["name", "display_name"]

    def get_queryset(self) -> QuerySet[Tenant]:
        assert self.decision
        return covered_by(self.decision).defer("attributes").order_by(*by_display_name())

    def prepare(self, rows: list[Tenant]) -> list[Tenant]:
        self.usage = usage_by_tenant([tenant.pk for tenant in rows])
        return rows

    def get_columns(self) -> Sequence[Column]:
        amounts = [
            Column(figure.label, partial(self._amount, figure)) for figure in usage_figures()
        ]
        return [Column(_("Tenant"), "qualified_name"), *amounts]

    def _amount(self, figure: UsageFigure, tenant: Tenant) -> str | int:
        return amount(figure, self.usage[tenant.pk])

    def row_url(self, row: Tenant) -> str | None:
        link = None if row == self.tenant else self.link("sub-tenant", row.pk)
        return link.url if link else None

    def get_context(self) -> dict[str, Any]:
        title = _("%s and its sub-tenants together") % self.tenant.display_name
        assert self.decision
        totals = [usage_panel(title, total_usage(reach_of(self.decision)))]
        return {**super().get_context(), "totals": totals}
