"""The pages that list a provider's tenants, and link them to local ones."""

from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from tenants.admin import Badge, Code, Column, FormPage, Link, ListPage, site
from tenants.admin.base.parts import Text
from tenants.errors import NotFound
from tenants.models import Tenant
from tenants.models.tree import by_display_name

from .. import services
from ..models import ExternalTenant
from .forms import LinkForm
from .providers import ProviderPage


@site.page("providers/<uuid:provider>/tenants/", "provider-tenants")
class ProviderTenants(ProviderPage, ListPage):
    title = tab = _("Tenants")
    parent = "providers"
    tabs = "provider"
    columns = [
        Column(_("Tenant"), "tenant.qualified_name"),
        Column(_("External ID"), lambda row: Code(row.external_id)),
        Column(_("Status"), lambda row: Badge.of(Tenant.Status(row.tenant.status)), minor=True),
        Column(_("Origin"), lambda row: _("Linked") if row.is_linked else _("Made"), minor=True),
    ]
    search_fields = ["tenant__name", "tenant__display_name", "external_id"]
    empty_title = _("No tenants yet")
    empty = _("The provider's first token or webhook makes one. To use one of yours, link it.")

    def get_title(self) -> str:
        return str(self.object)

    def get_intro(self) -> str:
        return ""

    def get_queryset(self) -> QuerySet[ExternalTenant]:
        links = self.object.tenants.filter(tenant__isnull=False)
        return links.select_related("tenant").order_by(*by_display_name("tenant"))

    def row_url(self, row: ExternalTenant) -> str:
        return self.url("index", tenant=row.tenant_id)

    def row_actions(self, row: ExternalTenant) -> list[Link | None]:
        return [self.link("provider-unlink", row.provider_id, row.tenant_id)]

    def actions(self) -> list[Link | None]:
        return [self.link("provider-link", self.object.pk, style="primary")]


@site.page("providers/<uuid:provider>/tenants/link/", "provider-link")
class LinkTenant(ProviderPage, FormPage):
    title = _("Link a tenant")
    parent = "provider-tenants"
    form_class = LinkForm
    field_names = {"tenant_uuid": "tenant"}
    submit = _("Link")
    success = _("The tenant is linked.")

    def consequences(self) -> list[Text]:
        return [
            _("%s can then admit anyone to the tenant, administrators included.") % self.object,
            _("Administrators that it admits to the system tenant are system administrators."),
            _("The tenant keeps its name and its present members."),
        ]

    def perform(self, data: dict[str, Any]) -> ExternalTenant:
        return services.link_tenant(actor=self.actor, provider_uuid=self.object.pk, **data)


@site.page("providers/<uuid:provider>/tenants/<uuid:uuid>/unlink/", "provider-unlink")
class UnlinkTenant(ProviderPage, FormPage):
    title = _("Unlink")
    parent = "provider-tenants"
    destructive = True
    success = _("The tenant is unlinked.")

    @cached_property
    def external_tenant(self) -> ExternalTenant:
        if external := self.object.tenants.filter(tenant=self.kwargs["uuid"]).first():
            return external
        raise NotFound(_("This provider does not speak for that tenant."))

    def get_title(self) -> str:
        return _("Unlink %s") % self.external_tenant.tenant

    def consequences(self) -> list[Text]:
        names = {
            "provider": self.object,
            "tenant": self.external_tenant.tenant,
            "id": self.external_tenant,
        }
        return [
            _("Nobody enters %(tenant)s through %(provider)s any more.") % names,
            _("Its data and its list of people stay. Linking it again lets them back in."),
            _("Their personal and service tokens, made through %(provider)s, are revoked.") % names,
            _("The next token or webhook for the ID “%(id)s” makes a new tenant.") % names,
        ]

    def perform(self, data: dict[str, Any]) -> None:
        caller: dict[str, Any] = {"actor": self.actor, "tenant": self.kwargs["uuid"]}
        services.unlink_tenant(**caller, provider_uuid=self.object.pk)
