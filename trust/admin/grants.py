"""The pages for the trust that a tenant has given, and the trust that it has received."""

from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from tenants.access import standings
from tenants.admin import Badge, Column, FormPage, Link, ListPage, Page, site
from tenants.admin.base.parts import Text
from tenants.errors import Duplicate, NotFound
from tenants.links import tenant_path
from tenants.models import Tenant
from tenants.models.tree import by_display_name

from .. import services
from ..models import Grant
from .forms import GrantForm, TermsForm, extent_in_words

_TERMS = [
    Column(_("May do"), extent_in_words),
    Column(_("Until"), lambda row: row.expires_at or _("No end")),
    Column(_("Granted by"), "granted_by", minor=True),
]


def _state(row: Grant) -> Badge:
    paused = not (row.tenant.is_active and row.trusted.is_active)
    return Badge(_("Paused by a suspension"), "warning") if paused else Badge(_("In force"), "good")


class GrantPage(Page):
    """The grants in which this tenant is `own`. A URL names one by the tenant on its other side."""

    own, other = "tenant", "trusted"
    section = "trust"

    def applies(self) -> bool:
        return self.tenant.type == Tenant.Type.REGULAR

    def get_queryset(self) -> QuerySet[Grant]:
        grants = Grant.objects.live().filter(**{self.own: self.tenant})
        return grants.select_related("tenant", "trusted").order_by(*by_display_name(self.other))

    def get_object(self) -> Grant:
        grant: Grant | None = (
            self.get_queryset().filter(**{self.other: self.kwargs["uuid"]}).first()
        )
        if grant is None:
            raise NotFound(_("There is no such trust. It may have ended."))
        return grant

    @property
    def names(self) -> dict[str, Tenant]:
        return {"tenant": self.object.tenant, "trusted": self.object.trusted}


class ReceivedGrantPage(GrantPage):
    own, other = "trusted", "tenant"

    def applies(self) -> bool:
        return not self.tenant.is_bridge


@site.page("trust/", "trust")
class ManagedBy(GrantPage, ListPage):
    title = menu = _("Managed by")
    intro = _("The administrators of these tenants manage this one, with their own sign-in.")
    order = 10
    permission = "Trust.List"
    search_fields = ["trusted__name", "trusted__display_name"]
    columns = [Column(_("Tenant"), "trusted.qualified_name"), Column(_("State"), _state), *_TERMS]
    empty_title = _("This tenant trusts nobody")
    empty = _("Trust an agency or a provider to let its administrators work here.")

    def actions(self) -> list[Link | None]:
        return [self.link("trust-grant", style="primary")]

    def row_actions(self, row: Grant) -> list[Link | None]:
        return [self.link("trust-edit", row.trusted_id), self.link("trust-end", row.trusted_id)]


@site.page("trust/received/", "trust-received")
class Manages(ReceivedGrantPage, ListPage):
    title = menu = _("Manages")
    intro = _("These tenants trust this one. Its administrators find them in the switcher.")
    order = 20
    permission = "Trust.List"
    search_fields = ["tenant__name", "tenant__display_name"]
    columns = [Column(_("Tenant"), "tenant.qualified_name"), Column(_("State"), _state), *_TERMS]
    empty_title = _("No tenant trusts this one")
    empty = _("Give a client the partner link from your Overview, so that they can trust you.")

    def prepare(self, rows: list[Grant]) -> list[Grant]:
        found = standings([self.actor], [row.tenant_id for row in rows])
        self.entered = {each.tenant_uuid for each in found if each.ways_inside}
        return rows

    def row_url(self, row: Grant) -> str | None:
        return tenant_path(row.tenant_id) if row.tenant_id in self.entered else None

    def row_actions(self, row: Grant) -> list[Link | None]:
        return [self.link("trust-give-up", row.tenant_id)]


class Granting(GrantPage, FormPage):
    parent = "trust"
    permission = "Trust.Grant"
    field_names = {"permissions": "patterns"}

    def affected_tenants(self) -> list[Tenant]:
        return [self.tenant]


@site.page("trust/new/", "trust-grant")
class GrantTrust(Granting):
    title = _("Trust a tenant")
    form_class = GrantForm
    submit = _("Grant trust")

    def consequences(self) -> list[Text]:
        return [
            _("Its administrators, present and future, can manage %s.") % self.tenant,
            _("They reach no sub-tenant and no bridge, and the log shows their visits."),
            _(
                "They never grant trust, appoint administrators, change the barrier, create or "
                "move tenants, reveal secrets, or delete or export this tenant."
            ),
            _("Either side can end it at any time."),
        ]

    def perform(self, data: dict[str, Any]) -> Grant:
        if self.get_queryset().filter(trusted=data["trusted"]).exists():
            message = _("%s is trusted already. Change its terms instead.") % data["trusted"]
            raise Duplicate(message, field="trusted")
        return services.grant_trust(**self.caller, trusted=data["trusted"], **self.form.terms())

    def success_message(self, result: Grant) -> Text:
        return _("The administrators of %s can now manage this tenant.") % result.trusted


@site.page("trust/<uuid:uuid>/edit/", "trust-edit")
class EditTrust(Granting):
    title = _("Change terms")
    form_class = TermsForm
    submit = _("Save")
    success = _("The terms are saved.")

    def get_title(self) -> Text:
        return _("Change the terms for %(trusted)s") % self.names

    def get_initial(self) -> dict[str, Any]:
        return TermsForm.initial_for(self.object)

    def consequences(self) -> list[Text]:
        return [
            _("The new terms hold from the next request."),
            _("If you take a permission away, whatever the delegates made that gives access ends."),
        ]

    def perform(self, data: dict[str, Any]) -> Grant:
        return services.grant_trust(**self.caller, trusted=self.object.trusted, **self.form.terms())


@site.page("trust/<uuid:uuid>/end/", "trust-end")
class EndTrust(GrantPage, FormPage):
    title = _("End trust")
    parent = "trust"
    permission = "Trust.Revoke"
    destructive = True

    def get_title(self) -> Text:
        return _("End the trust in %(trusted)s?") % self.names

    def consequences(self) -> list[Text]:
        return [
            _("The administrators of %(trusted)s stop managing %(tenant)s at once.") % self.names,
            _("The services, tokens, webhooks and invitations that they made there end."),
            _("The people whom they let in stay, and the access list marks them."),
            _("Only an administrator of %(tenant)s can grant it again.") % self.names,
        ]

    def affected_tenants(self) -> list[Tenant]:
        return [self.object.tenant]

    def perform(self, data: dict[str, Any]) -> None:
        services.revoke_trust(actor=self.actor, **self.names)

    def success_message(self, result: None) -> Text:
        return _("%(trusted)s no longer manages %(tenant)s.") % self.names


@site.page("trust/received/<uuid:uuid>/end/", "trust-give-up")
class GiveUpTrust(ReceivedGrantPage, EndTrust):
    title = _("Stop managing")
    parent = "trust-received"

    def get_title(self) -> Text:
        return _("Stop managing %(tenant)s?") % self.names
