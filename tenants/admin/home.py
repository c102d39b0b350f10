"""The pages outside any tenant."""

from typing import Any

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.template.response import TemplateResponse
from django.utils.translation import gettext_lazy as _

from ..errors import NotFound
from .base.extensions import tasks_for
from .base.fields import partner_link, tenant_of_partner_key
from .base.lists import MAX_SEARCH_LENGTH
from .base.navigation import path_if_routed
from .base.pages import Page
from .base.parts import Copy, Link, Panel
from .base.switcher import destinations
from .sites import site


@site.page("", "index")
class Home(Page):
    in_tenant = False
    template_name = "tenantry/home.html"
    title = menu = _("Home")
    section = slot = "home"

    def get_context(self) -> dict[str, Any]:
        return {"tasks": tasks_for(self), "groups": destinations(self.actor, limit=12)}


@site.page("switch/", "switch")
class Switch(Page):
    """The switcher: a page of its own, and with `?part` the list for the menu on every page."""

    in_tenant = False
    template_name = "tenantry/home.html"
    title = _("Find a tenant")
    parent = "index"

    def get(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        search = request.GET.get("q", "").strip()[:MAX_SEARCH_LENGTH]
        in_menu = "part" in request.GET
        groups = destinations(self.actor, search, limit=8 if in_menu else 48)
        context: dict[str, Any] = {"groups": groups, "search": search}
        if in_menu:
            return TemplateResponse(request, "tenantry/parts/destinations.html", context)
        return self.render(**context)


@site.page("account/", "account")
class Account(Page):
    in_tenant = False
    title = _("Your account")
    section, menu, order = "account", _("Sign-in"), 10

    def panels(self) -> list[Panel]:
        password = path_if_routed("account_change_password") or path_if_routed("password_change")
        can_change = password and self.request.user.has_usable_password()  # type: ignore[union-attr]
        facts = [(_("E-mail address"), self.actor.label), (_("ID"), Copy(self.actor.uuid))]
        change = (
            Link(_("Change password"), password) if can_change and not self.actor.issuer else None
        )
        return [Panel.facts(_("Sign-in"), facts, actions=[change])]


@site.page("partner/<str:key>/", "partner")
class Partner(Page):
    """Where a tenant's shareable link leads, if it is opened and not pasted."""

    in_tenant = False
    parent = "index"
    title = _("Partner link")

    def panels(self) -> list[Panel]:
        tenant = tenant_of_partner_key(self.kwargs["key"])
        if tenant is None:
            raise NotFound(_("This link is incomplete or no longer valid."))
        how = _(
            "This link names the organisation and gives no access. Paste it wherever you are "
            "asked for a partner, such as when you invite a stakeholder to a bridge."
        )
        return [Panel.text(str(tenant), how, Copy(partner_link(tenant)))]
