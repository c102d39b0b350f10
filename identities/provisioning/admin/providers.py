"""The pages where system administrators register and change identity providers."""

from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from tenants.admin import Badge, Code, Column, Copy, FormPage, Link, ListPage, Page, Panel, site
from tenants.admin.base.parts import Text
from tenants.errors import NotFound
from tenants.links import absolute, site_path

from .. import services
from ..middleware import sign_in_is_installed
from ..models import ANY_OTHER_ROLE, Provider
from ..permissions import READ
from ..protocol.discovery import discover
from ..services.configuration import SECRET_FIELDS
from ..statements.claims import DEFAULT_CLAIMS
from .forms import CLAIM_LABELS, MappingForm, ProviderForm


def _badges(provider: Provider) -> list[Badge]:
    badges = [Badge(_("Enabled"), "good") if provider.is_enabled else Badge(_("Disabled"))]
    badges += [Badge(_("Trusted"), "info")] if provider.is_trusted else []
    return badges + ([Badge(_("Keys failing"), "danger")] if provider.keys_error else [])


class SystemPage(Page):
    in_tenant = False
    system_only = True
    permission = READ


class ProviderPage(SystemPage):
    """A page about the provider that the URL names."""

    parent = "provider"

    def get_object(self) -> Provider:
        providers = Provider.objects.select_related("parent")
        if provider := providers.filter(pk=self.kwargs["provider"]).first():
            return provider
        raise NotFound(_("There is no such identity provider."))

    def parent_args(self) -> list[UUID]:
        return [] if self.parent == "providers" else [self.object.pk]

    def get_intro(self) -> Text:
        return self.intro or self.object.name


@site.page("providers/", "providers")
class Providers(SystemPage, ListPage):
    title = menu = _("Identity providers")
    intro = _("A provider's tokens and webhooks create tenants and their people here.")
    section = "system"
    columns = [
        Column(_("Name"), "name"),
        Column(_("Issuer"), "issuer", minor=True),
        Column(_("Status"), _badges),
    ]
    search_fields = ["name", "slug", "issuer"]
    empty_title = _("No identity providers yet")
    empty = _("Register Keycloak, Auth0 or any other service that issues signed tokens.")

    def get_queryset(self) -> QuerySet[Provider]:
        return Provider.objects.order_by("name__folded", "slug")

    def row_url(self, row: Provider) -> str:
        return self.url("provider", row.pk)

    def actions(self) -> list[Link | None]:
        return [self.link("provider-new", style="primary")]


def _configuration(data: dict[str, Any]) -> dict[str, Any]:
    """A secret's field is always shown empty, and empty leaves it as it is."""
    values = dict(data)
    for name in SECRET_FIELDS:
        if not (values.pop(f"forget_{name}", False) or values[name]):
            del values[name]
    if not values["jwks_url"] and values["jwks"] is None:
        values["jwks_url"] = discover(values["issuer"])["jwks_uri"]
    return values


@site.page("providers/new/", "provider-new")
class NewProvider(SystemPage, FormPage):
    title = _("Register a provider")
    parent = "providers"
    form_class = ProviderForm
    submit = _("Register")
    success = _("The provider is registered.")

    def adjust_form(self, form: ProviderForm) -> None:
        for name in SECRET_FIELDS:
            del form.fields[f"forget_{name}"]

    def perform(self, data: dict[str, Any]) -> Provider:
        return services.register_provider(actor=self.actor, **_configuration(data))

    def success_url(self, result: Provider) -> str:
        return self.url("provider", result.pk)


@site.page("providers/<uuid:provider>/", "provider")
class ProviderDetails(ProviderPage):
    title = _("Provider")
    parent = "providers"
    tabs, tab, order = "provider", _("Provider"), 10

    def get_title(self) -> str:
        return str(self.object)

    def get_intro(self) -> str:
        return ""

    def actions(self) -> list[Link | None]:
        return [self.link(name, self.object.pk) for name in ("provider-edit", "provider-delete")]

    def panels(self) -> list[Panel]:
        provider = self.object
        required = [
            Code(f"{path} = {value}")
            for path, values in provider.required_claims.items()
            for value in values
        ]
        facts = [
            (_("Status"), _badges(provider)),
            (_("Issuer"), Code(provider.issuer)),
            (_("Audience"), Code(provider.audience)),
            (_("Required claims"), required or _("None: anyone whom it knows is admitted")),
            (_("Parent of new tenants"), str(provider.parent or _("The system tenant"))),
        ]
        return [Panel.facts(_("Details"), facts), self._addresses(), self._keys(), self._mapping()]

    def _addresses(self) -> Panel:
        provider = self.object

        def address(route: str) -> Copy:
            return Copy(absolute(site_path(route, provider.slug)))

        webhook = address("provider-webhook") if provider.webhook_secret else _("Off: no secret")
        facts: list[tuple[Text, object]] = [(_("Webhook"), webhook)]
        if not sign_in_is_installed():
            facts.append((_("Sign-in"), _("Not installed in this project")))
        else:
            link = address("tenantry-sso") if provider.client_id else _("Off: no client ID")
            facts += [(_("Redirect URI"), address("tenantry-sso-callback")), (_("Sign-in"), link)]
        return Panel.facts(_("Addresses"), facts)

    def _keys(self) -> Panel:
        provider = self.object
        keys = (provider.jwks or provider.fetched_jwks or {"keys": []})["keys"]
        names = [Code(str(key.get("kid", key["kty"]))) for key in keys]
        facts: list[tuple[Text, object]] = [(_("Keys"), names or _("Fetched when first needed"))]
        if not provider.jwks_url:
            return Panel.facts(_("Signing keys"), facts)
        facts += [(_("From"), Code(provider.jwks_url)), (_("Fetched"), provider.keys_fetched_at)]
        facts += [(_("Last failure"), provider.keys_error)] if provider.keys_error else []
        refresh = self.link("provider-keys", provider.pk)
        return Panel.facts(_("Signing keys"), facts, actions=[refresh])

    def _mapping(self) -> Panel:
        provider = self.object
        claims = {**DEFAULT_CLAIMS, **provider.claims}
        facts = [(CLAIM_LABELS[key], Code(", ".join(claims[key]))) for key in claims if claims[key]]
        roles = {**provider.role_groups}
        others = roles.pop(ANY_OTHER_ROLE, ["Members"])
        pairs = [(_("Role %s") % role, names) for role, names in roles.items()]
        pairs.append((_("Any other role"), others))
        groups = [(label, ", ".join(names) or _("No group")) for label, names in pairs]
        edit = self.link("provider-mapping", provider.pk, label=_("Change"))
        return Panel.facts(_("Claims and roles"), [*facts, *groups], actions=[edit])


@site.page("providers/<uuid:provider>/edit/", "provider-edit")
class EditProvider(ProviderPage, FormPage):
    title = _("Edit")
    form_class = ProviderForm
    submit = _("Save")
    success = _("The provider is saved.")

    def get_initial(self) -> dict[str, Any]:
        names = set(ProviderForm.base_fields) - set(SECRET_FIELDS)
        return {name: getattr(self.object, name, None) for name in names}

    def adjust_form(self, form: ProviderForm) -> None:
        for name in SECRET_FIELDS:
            if getattr(self.object, name):
                form.fields[name].help_text = _("One is set. Leave this empty to keep it.")
            else:
                del form.fields[f"forget_{name}"]

    def perform(self, data: dict[str, Any]) -> Provider:
        values = _configuration(data)
        return services.update_provider(actor=self.actor, uuid=self.object.pk, **values)


@site.page("providers/<uuid:provider>/claims/", "provider-mapping")
class EditMapping(ProviderPage, FormPage):
    title = _("Claims and roles")
    intro = _("Write a nested claim with dots. Separate alternatives with commas.")
    form_class = MappingForm
    submit = _("Save")
    success = _("Saved. It applies to each person at their next token or sign-in.")

    def get_initial(self) -> dict[str, Any]:
        provider = self.object
        return {
            **{key: ", ".join(paths) for key, paths in provider.claims.items()},
            "role_groups": provider.role_groups,
            "default_external_id": provider.default_external_id,
        }

    def perform(self, data: dict[str, Any]) -> Provider:
        typed = {
            key: [path for path in data[key].split(",") if path.strip()] for key in CLAIM_LABELS
        }
        return services.update_provider(
            actor=self.actor,
            uuid=self.object.pk,
            claims={key: paths for key, paths in typed.items() if paths},
            role_groups=data["role_groups"],
            default_external_id=data["default_external_id"],
        )


@site.page("providers/<uuid:provider>/keys/", "provider-keys")
class RefreshKeys(ProviderPage, FormPage):
    title = _("Fetch now")
    one_click = True
    success = _("The keys are fetched.")

    def perform(self, data: dict[str, Any]) -> Provider:
        return services.refresh_keys(actor=self.actor, uuid=self.object.pk)


@site.page("providers/<uuid:provider>/delete/", "provider-delete")
class DeleteProvider(ProviderPage, FormPage):
    title = _("Delete")
    submit = _("Delete the provider")
    destructive = True
    success = _("The provider is deleted.")

    def consequences(self) -> list[Text]:
        count = self.object.tenants.filter(tenant__isnull=False).count()
        return [
            _("Its tokens, sessions and webhooks stop at once, and so do tokens made with them."),
            _("Its tenants (%d) and their data stay, but nobody enters through it.") % count,
            _("Registering it again makes new accounts. To pause it, disable it instead."),
        ]

    def perform(self, data: dict[str, Any]) -> None:
        services.delete_provider(actor=self.actor, uuid=self.object.pk)

    def success_url(self, result: None) -> str:
        return self.url("providers")
