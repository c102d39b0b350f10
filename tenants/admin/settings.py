"""A tenant's own settings: its name, barrier and attributes, and its export."""

import json
from collections.abc import Iterable
from typing import Any

from django import forms
from django.http.response import HttpResponseBase
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from .. import services
from ..access import Rule
from ..core.validation import MAX_NAME_LENGTH
from ..errors import Invalid, NotFound
from ..http.downloads import export_response
from ..models import Tenant
from ..services.attributes import MAX_KEY_LENGTH
from .base.fields import DisplayNameField
from .base.forms import FormPage
from .base.pages import Page
from .base.parts import Link, Panel, Text, present
from .base.tenant_pages import attributes_panel, badges
from .sites import site


@site.page("settings/", "settings")
class Settings(Page):
    title = _("Settings")
    menu = _("General")
    section = "settings"
    order = 10
    permission = "Tenant.Get"

    def panels(self) -> Iterable[Panel | None]:
        tenant = self.tenant
        facts = [
            (_("Name"), tenant.name),
            (_("Display name"), tenant.display_name),
            (_("Status"), badges(tenant)),
        ]
        yield Panel.facts(_("Profile"), facts, actions=self._links("tenant-rename"))
        if tenant.type == Tenant.Type.REGULAR:
            yield self._barrier()
        yield attributes_panel(tenant, actions=self._links("attribute"), row_actions=self._edits)
        if links := self._links("export", "tenant-delete"):
            text = _("An export holds everything that the tenant owns, except secret values.")
            yield Panel.text(_("Export and deletion"), text, actions=links)

    def _links(self, *names: str) -> list[Link]:
        return present(self.link(name) for name in names)

    def _barrier(self) -> Panel:
        tenant = self.tenant
        if not tenant.self_managed:
            text = _("There is none. The tenants above can reach this one's people and data.")
            return Panel.text(_("Barrier"), text, actions=self._links("barrier-raise"))
        log = _("They cannot read its log.")
        if tenant.audit_visible_to_ancestors:
            log = _("They can also read its log.")
        text = _("The tenants above see only its name, status, attributes and usage.")
        actions = self._links("log-visibility", "barrier-lower")
        return Panel.text(_("Barrier"), f"{text} {log}", actions=actions)

    def _edits(self, pair: tuple[str, object]) -> Iterable[Link | None]:
        for link in present(
            [self.link("attribute", label=_("Edit")), self.link("attribute-remove")]
        ):
            yield Link(link.label, f"{link.url}?{urlencode({'key': pair[0]})}", link.style)


class Setting(FormPage):
    parent = "settings"
    permission = "Tenant.Update"

    def is_offered(self) -> bool:
        return super().is_offered() and not self.tenant.is_deleted


class NameForm(forms.Form):
    name = forms.CharField(
        label=_("Name"),
        max_length=MAX_NAME_LENGTH,
        help_text=_("No two tenants share a name. Partners find yours by it."),
    )
    display_name = DisplayNameField()


@site.page("settings/rename/", "tenant-rename")
class Rename(Setting):
    title = _("Rename")
    form_class = NameForm
    success = _("The name is saved.")

    def applies(self) -> bool:
        return not self.tenant.is_system

    def get_initial(self) -> dict[str, Any]:
        name, shown = self.tenant.name, self.tenant.display_name
        return {"name": name, "display_name": "" if shown == name else shown}

    def perform(self, data: dict[str, Any]) -> Tenant:
        return services.update_tenant(**self.caller, **data)


class BarrierSetting(Setting):
    permission = "Tenant.SetBarrier"

    def applies(self) -> bool:
        return self.tenant.type == Tenant.Type.REGULAR


@site.page("settings/barrier/raise/", "barrier-raise")
class RaiseBarrier(BarrierSetting):
    title = _("Raise the barrier")
    success = _("The barrier is up.")
    destructive = True

    def consequences(self) -> Iterable[Text]:
        yield _("The tenants above lose its people, data, secrets and log, and its sub-tenants'.")
        yield _("They still see its name, status, attributes and usage, and can suspend it.")
        yield _("Services, tokens, webhooks and invitations that they made here end for good.")
        if self.decision and self.decision.rule == Rule.ANCESTOR:
            yield _("You cannot undo this: only its own administrators lower the barrier.")

    def affected_tenants(self) -> Iterable[Tenant]:
        return [self.tenant]

    def perform(self, data: dict[str, Any]) -> Tenant:
        return services.update_tenant(**self.caller, self_managed=True)


@site.page("settings/barrier/lower/", "barrier-lower")
class LowerBarrier(BarrierSetting):
    title = _("Lower the barrier")
    success = _("The barrier is down.")
    destructive = True

    def consequences(self) -> Iterable[Text]:
        yield _("The tenants above reach its people, data, secrets and log, and its sub-tenants'.")

    def affected_tenants(self) -> Iterable[Tenant]:
        return [self.tenant]

    def perform(self, data: dict[str, Any]) -> Tenant:
        return services.update_tenant(**self.caller, self_managed=False)


class LogForm(forms.Form):
    audit_visible_to_ancestors = forms.BooleanField(
        label=_("Let the tenants above read the log"),
        required=False,
        help_text=_("It names people and what they did, here and in the sub-tenants."),
    )


@site.page("settings/log/", "log-visibility")
class LogVisibility(BarrierSetting):
    title = _("Who reads the log")
    form_class = LogForm
    submit = _("Save")
    success = _("The setting is saved.")

    def get_initial(self) -> dict[str, Any]:
        return {"audit_visible_to_ancestors": self.tenant.audit_visible_to_ancestors}

    def perform(self, data: dict[str, Any]) -> Tenant:
        return services.update_tenant(**self.caller, **data)


class AttributeForm(forms.Form):
    key = forms.CharField(label=_("Key"), max_length=MAX_KEY_LENGTH)
    value = forms.CharField(label=_("Value"), required=False, widget=forms.Textarea({"rows": 4}))
    is_json = forms.BooleanField(
        label=_("Read it as JSON"),
        required=False,
        help_text=_("For a number, true or false, a list or an object."),
    )


class AttributeSetting(Setting):
    """The key is in the query, because it may be any text."""

    def get_object(self) -> str:
        key = self.request.GET.get("key", "")
        if key not in self.tenant.attributes:
            raise NotFound(_("This tenant has no such attribute."))
        return key


@site.page("settings/attribute/", "attribute")
class SetAttribute(AttributeSetting):
    title = _("Add an attribute")
    intro = _("The tenants above can read attributes, whatever the barriers.")
    form_class = AttributeForm
    submit = _("Save")
    success = _("The attribute is saved.")
    field_names = {"attributes": "value"}

    @property
    def editing(self) -> bool:
        return "key" in self.request.GET

    def get_title(self) -> Text:
        return _("Edit %s") % self.object if self.editing else self.title

    def get_initial(self) -> dict[str, Any]:
        value = self.tenant.attributes[self.object] if self.editing else ""
        if isinstance(value, str):
            return {"value": value}
        return {"value": json.dumps(value, indent=2, ensure_ascii=False), "is_json": True}

    def adjust_form(self, form: forms.BaseForm) -> None:
        if self.editing:
            del form.fields["key"]

    def perform(self, data: dict[str, Any]) -> Tenant:
        value = data["value"].replace("\r\n", "\n")
        if not self.editing and data["key"] in self.tenant.attributes:
            raise Invalid(_("There is such an attribute already. Edit that one."), field="key")
        if data["is_json"]:
            try:
                value = json.loads(value)
            except (ValueError, RecursionError) as error:
                raise Invalid(_("This is not JSON: %s.") % error, field="value") from None
        key = self.object if self.editing else data["key"]
        return services.set_attribute(**self.caller, key=key, value=value)


@site.page("settings/attribute/remove/", "attribute-remove")
class RemoveAttribute(AttributeSetting):
    title = _("Remove")
    success = _("The attribute is removed.")
    destructive = True

    def get_title(self) -> Text:
        return _("Remove the attribute %s?") % self.object

    def consequences(self) -> Iterable[Text]:
        return [_("The attribute “%s” is removed. The log keeps its last value.") % self.object]

    def perform(self, data: dict[str, Any]) -> Tenant:
        return services.remove_attribute(**self.caller, key=self.object)


@site.page("settings/export/", "export")
class Export(FormPage):
    title = _("Export")
    parent = "settings"
    permission = "Tenant.Export"
    submit = _("Download")

    def consequences(self) -> Iterable[Text]:
        return [
            _("You get a ZIP with every record and file of %s, as of one moment.") % self.tenant,
            _("It holds no secret values, and nothing of the sub-tenants."),
            _("The log shows that you exported it."),
        ]

    def perform(self, data: dict[str, Any]) -> HttpResponseBase:
        return export_response(self.request, self.actor, self.tenant)

    def done(self, result: HttpResponseBase) -> HttpResponseBase:
        return result
