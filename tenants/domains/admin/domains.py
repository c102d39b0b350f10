"""The pages that list, add, verify and remove a tenant's domains."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import urlsplit
from uuid import UUID

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from ...admin import (
    Badge,
    Column,
    Copy,
    DetailPage,
    FormPage,
    Link,
    ListPage,
    Panel,
    register_sentences,
    site,
)
from ...admin.base.parts import Text
from ...conf import setting
from .. import services
from ..models import Domain
from ..names import base_url_of, subdomain_base

register_sentences(
    {
        "DomainAddedEvent": _("{actor} added the domain {name}."),
        "DomainVerifiedEvent": _("{actor} verified the domain {name}."),
        "DomainLapsedEvent": _("The domain {name} is no longer served: its DNS record is gone."),
        "DomainRemovedEvent": _("{actor} removed the domain {name}."),
    }
)


def status_of(domain: Domain) -> Badge:
    if domain.missing_since:
        return Badge(_("DNS record missing"), "danger")
    return Badge(_("Verified"), "good") if domain.verified_at else Badge(_("Pending"), "warning")


class DomainPageMixin:
    def get_queryset(self) -> QuerySet[Domain]:
        return Domain.objects.order_by("name")


@site.page("domains/", "domains")
class Domains(DomainPageMixin, ListPage):
    title = menu = _("Domains")
    intro = _("Addresses that open the application in this tenant. People still sign in here.")
    section, order = "settings", 70
    permission = "Domain.List"
    subtree = True
    columns = [
        Column(_("Domain"), "name"),
        Column(_("Kind"), lambda domain: domain.get_kind_display(), minor=True),
        Column(_("Status"), status_of),
    ]
    empty_title = _("No domains yet")
    empty = _("Add one to give this tenant an address of its own.")

    def actions(self) -> Iterable[Link | None]:
        return [self.link("domain-add", style="primary")]

    def row_url(self, row: Domain) -> str | None:
        may_open = self.may("Domain.Get", subtree=row.tenant_id != self.tenant.pk)
        return self.url("domain", row.pk, tenant=row.tenant_id) if may_open else None

    def row_actions(self, row: Domain) -> Iterable[Link | None]:
        return [self.link("domain-remove", row.pk)]


class DomainForm(forms.Form):
    name = forms.CharField(label=_("Domain"))


@site.page("domains/add/", "domain-add")
class AddDomain(FormPage):
    title = _("Add a domain")
    parent = "domains"
    permission = "Domain.Create"
    form_class = DomainForm

    def adjust_form(self, form: forms.Form) -> None:
        hint = str(_("A domain of your own, like portal.example.com, to verify by a DNS record."))
        if base := subdomain_base():
            hint = _("One word for a subdomain of %(base)s. Or: %(own)s") % {
                "base": base,
                "own": hint,
            }
        form.fields["name"].help_text = hint

    def perform(self, data: dict[str, Any]) -> Domain:
        return services.add_domain(**self.caller, name=data["name"])

    def success_message(self, result: Domain) -> Text:
        return _("%s was added.") % result

    def success_url(self, result: Domain) -> str:
        link = self.link("domain", result.pk)
        return link.url if link else super().success_url(result)


@site.page("domains/<uuid:uuid>/", "domain")
class OneDomain(DomainPageMixin, DetailPage):
    title = _("Domain")
    parent = "domains"
    permission = "Domain.Get"

    def actions(self) -> Iterable[Link | None]:
        domain = self.object
        unproven = domain.missing_since or not domain.verified_at
        verify = self.link("domain-verify", domain.pk, style="primary") if unproven else None
        return [verify, self.link("domain-remove", domain.pk)]

    def facts(self) -> Iterable[tuple[Text, object]]:
        domain = self.object
        yield _("Status"), status_of(domain)
        yield _("Kind"), domain.get_kind_display()
        if domain.verified_at:
            yield _("Address"), Copy(base_url_of(domain.name))
            yield _("Verified"), domain.verified_at
        if domain.missing_since:
            yield _("Served until"), domain.missing_since + services.GRACE

    def panels(self) -> Iterable[Panel | None]:
        yield from super().panels()
        if not (domain := self.object).is_custom:
            return
        yield Panel.facts(
            _("1. Prove that the domain is yours"),
            _record("TXT", domain.record_name, domain.record_value),
            note=_("Add this record at your DNS provider, and keep it. It is checked every day."),
        )
        if target := setting("DOMAIN_TARGET") or urlsplit(setting("BASE_URL")).hostname:
            yield Panel.facts(_("2. Send its visitors here"), _record("CNAME", domain.name, target))


def _record(type: str, name: str, value: str) -> list[tuple[Text, object]]:
    return [(_("Type"), type), (_("Name"), Copy(name)), (_("Value"), Copy(value))]


@site.page("domains/<uuid:uuid>/verify/", "domain-verify")
class VerifyDomain(DomainPageMixin, FormPage):
    title = _("Verify")
    parent = "domain"
    permission = "Domain.Create"
    one_click = True
    success = _("The domain is verified.")

    def get_title(self) -> Text:
        return _("Verify %s") % self.object

    def parent_args(self) -> list[UUID]:
        return [self.object.pk]

    def consequences(self) -> Iterable[Text]:
        return [_("If its TXT record is there, %s will open this tenant.") % self.object]

    def perform(self, data: dict[str, Any]) -> Domain:
        return services.verify_domain(**self.caller, uuid=self.object.pk)


@site.page("domains/<uuid:uuid>/remove/", "domain-remove")
class RemoveDomain(DomainPageMixin, FormPage):
    title = _("Remove")
    parent = "domains"
    permission = "Domain.Delete"
    destructive = True
    success = _("The domain was removed.")

    def get_title(self) -> Text:
        return _("Remove %s") % self.object

    def consequences(self) -> Iterable[Text]:
        if self.object.verified_at:
            yield _("Links to %s stop working at once.") % self.object
        if self.object.is_custom:
            yield _("Adding it again will need a new DNS record.")
        else:
            yield _("Another tenant can then take this subdomain.")

    def perform(self, data: dict[str, Any]) -> None:
        services.remove_domain(**self.caller, uuid=self.object.pk)
