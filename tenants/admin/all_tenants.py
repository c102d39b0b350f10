"""Every tenant of the installation, for system administrators."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from .. import SYSTEM_TENANT_NAME, SYSTEM_TENANT_UUID, services
from ..models import Tenant
from ..models.tree import by_display_name, named_like
from .base.forms import FormPage
from .base.lists import Filter, ListPage
from .base.parts import Column, Link, Text
from .base.tenant_pages import ParentField, badges
from .sites import site
from .sub_tenants import NewTenantForm


@site.page("system/tenants/", "all-tenants")
class AllTenants(ListPage):
    title = menu = _("Tenants")
    in_tenant = False
    system_only = True
    section = "system"
    order = 10
    columns = [
        Column(_("Name"), "qualified_name"),
        Column(_("Status"), badges),
        Column(_("Parent"), "parent", minor=True),
        Column(_("Created"), "created_at", minor=True),
    ]
    search_fields = ["name"]
    filters = [
        Filter("type", _("Type"), [c for c in Tenant.Type.choices if c[0] != Tenant.Type.SYSTEM]),
        Filter("status", _("Status"), Tenant.Status.choices),
    ]
    empty = _("Create the first one, with its administrator.")

    def get_queryset(self) -> QuerySet[Tenant]:
        tenants = Tenant.objects.exclude(pk=SYSTEM_TENANT_UUID).select_related("parent")
        return tenants.defer("attributes", "parent__attributes").order_by(*by_display_name())

    def matching(self, rows: QuerySet[Tenant], search: str) -> QuerySet[Tenant]:
        return rows.filter(named_like(search))

    def actions(self) -> Iterable[Link | None]:
        tree = Link(_("Show as a tree"), self.url("sub-tenants", tenant=SYSTEM_TENANT_UUID))
        return [tree, self.link("tenant-new", style="primary")]

    def row_url(self, row: Tenant) -> str:
        return self.url("sub-tenant", row.pk, tenant=SYSTEM_TENANT_UUID)


@site.page("system/tenants/new/", "tenant-new")
class NewTenant(FormPage):
    title = _("New tenant")
    in_tenant = False
    system_only = True
    parent = "all-tenants"
    form_class = NewTenantForm
    submit = _("Create")

    def adjust_form(self, form: forms.BaseForm) -> None:
        everywhere = Tenant.objects.all()
        form.fields["parent"] = ParentField(
            everywhere, label=_("Parent"), initial=SYSTEM_TENANT_NAME
        )
        form.order_fields(["name", "display_name", "parent"])

    def perform(self, data: dict[str, Any]) -> Tenant:
        return services.create_tenant(actor=self.actor, **data)

    def success_message(self, result: Tenant) -> Text:
        return _("%s is ready.") % result

    def success_url(self, result: Tenant) -> str:
        return self.url("sub-tenant", result.pk, tenant=SYSTEM_TENANT_UUID)
