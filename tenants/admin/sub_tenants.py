"""The tree below a tenant, and one of its sub-tenants as seen from above."""

from collections.abc import Iterable
from typing import Any
from uuid import UUID

from django import forms
from django.db.models import Count, OuterRef, Q, Subquery
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.template.response import TemplateResponse
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from .. import services
from ..access import Rule, note_entry
from ..core.validation import MAX_NAME_LENGTH
from ..errors import NotFound
from ..hierarchy import ancestors
from ..isolation.scopes import LIVE_STATUSES, STATUSES
from ..models import Tenant
from ..models.tree import by_display_name, named_like
from ..services.lifecycle import purge_date
from ..usage import usage_by_tenant
from .base.extensions import register_panel
from .base.fields import DisplayNameField
from .base.forms import FormPage
from .base.pages import DetailPage, Page
from .base.parts import Copy, Link, Panel, Text
from .base.tenant_pages import SubTenantPage, SubtreePage, attributes_panel, badges, usage_panel
from .sites import site


@site.page("sub-tenants/", "sub-tenants")
class Explorer(SubtreePage):
    """One level at a time. With `part`, only its lines, for the script to put in place."""

    template_name = "tenantry/tree.html"
    title = _("Sub-tenants")
    intro = _("A self-managed tenant shows you its name, status and usage, and nothing inside it.")
    menu = _("Tree")
    section = "sub-tenants"
    order = 10
    page_size = 100

    def actions(self) -> Iterable[Link | None]:
        return [self.link("sub-tenant-new", style="primary")]

    def get(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        if "part" in request.GET:
            return TemplateResponse(request, "tenantry/parts/branch.html", self.get_context())
        return self.render()

    def get_context(self) -> dict[str, Any]:
        asked = self.request.GET
        search, parent = asked.get("q", "").strip()[:MAX_NAME_LENGTH], self._parent()
        shown = Tenant.objects.filter(status__in=STATUSES if "deleted" in asked else LIVE_STATUSES)
        if search:
            level = self.sub_tenants().filter(named_like(search)) & shown
        else:
            level = shown.filter(parent=parent)
            level = level if self.standing.is_system else level.exclude(type=Tenant.Type.BRIDGE)
        children = shown.filter(parent=OuterRef("pk")).values("parent").annotate(n=Count("*"))
        if after := asked.get("after"):
            last = asked.get("shown", after)
            tied = Q(display_name__folded=last, name_key__gt=after)
            level = level.filter(Q(display_name__folded__gt=last) | tied)
        level = level.order_by(*by_display_name())
        level = level.annotate(count=Subquery(children.values("n"))).defer("attributes")
        found = list(level[: self.page_size + 1])
        nodes = found[: self.page_size]
        onward = {"q": search, "parent": asked.get("parent")}
        if nodes:
            onward |= {"after": nodes[-1].name_key, "shown": nodes[-1].display_name}
        return {
            "nodes": [self._node(tenant) for tenant in nodes],
            "more": self._branch(**onward) if len(found) > len(nodes) else "",
            "search": search,
            "root": parent,
            "root_badges": badges(parent, active=False),
        }

    def _parent(self) -> Tenant:
        if not (asked := self.request.GET.get("parent")):
            return self.tenant
        try:
            return self.sub_tenants().get(pk=UUID(asked))
        except (ValueError, Tenant.DoesNotExist):
            raise NotFound(_("There is no such sub-tenant.")) from None

    def _node(self, tenant: Any) -> dict[str, Any]:
        return {
            "tenant": tenant,
            "link": Link(tenant.display_name, self.url("sub-tenant", tenant.pk)),
            "badges": badges(tenant, active=False),
            "count": tenant.count,
            "branch": self._branch(parent=tenant.pk),
        }

    def _branch(self, **query: Any) -> str:
        query["deleted"] = "on" if "deleted" in self.request.GET else ""
        return f"{self.url(self.name)}?{urlencode({k: v for k, v in query.items() if v})}"


@site.page("sub-tenants/<uuid:uuid>/", "sub-tenant")
class SubTenant(SubTenantPage, DetailPage):
    title = _("Back")
    parent = "sub-tenants"

    def get_title(self) -> Text:
        return self.object.display_name

    def get_intro(self) -> Text:
        if self.object.is_deleted or self.standing_in_object.ways_inside:
            return ""
        return _("It is behind a barrier, so its people, data and secrets are its own.")

    def actions(self) -> Iterable[Link | None]:
        tenant = self.object
        if tenant.is_deleted:
            return [self.step("sub-tenant-restore", "primary"), self.link_into_object("export")]
        return [
            self.link_into_object("index", _("Open"))
            if self.standing_in_object.ways_inside
            else None,
            self.link_into_object("sub-tenant-new"),
            None if tenant.is_bridge else self.step("sub-tenant-move"),
            self.step("sub-tenant-suspend" if tenant.is_active else "sub-tenant-resume"),
            self.step("sub-tenant-delete"),
        ]

    def facts(self) -> Iterable[tuple[Text, object]]:
        tenant = self.object
        between = ancestors(tenant, barriers=False).filter(pk__in=self.sub_tenants()).reverse()
        path = [Link(above.display_name, self.url(self.name, above.pk)) for above in between]
        if tenant.name != tenant.display_name:
            yield _("Name"), Copy(tenant.name)
        yield _("Status"), badges(tenant)
        if when := purge_date(tenant):
            yield _("Removed for good after"), when
        yield (
            _("Under"),
            [self.tenant.display_name, *(step for link in path for step in ("→", link))],
        )
        yield _("Created"), tenant.created_at
        yield _("ID"), Copy(tenant.pk)

    def panels(self) -> Iterable[Panel | None]:
        yield from super().panels()
        if decision := self.standing_in_object.decide("Usage.Get"):
            note_entry(decision)
            with decision.scope:
                usage = usage_by_tenant([self.object.pk])[self.object.pk]
            yield usage_panel(_("Usage"), usage)
        may_edit = self.standing_in_object.may("Tenant.Update") and not self.object.is_deleted
        edit = self.link_into_object("settings", _("Settings")) if may_edit else None
        yield attributes_panel(self.object, actions=[edit] if edit else [])


@register_panel("overview", order=40)
def from_above(page: Page) -> Panel | None:
    """Leads an ancestor from inside a tenant to the steps that are taken from above."""
    way = page.standing.way_by(Rule.SYSTEM) or page.standing.way_by(Rule.ANCESTOR)
    if way is None or page.tenant.is_system or not page.may("Tenant.Get", subtree=True):
        return None
    url = page.url("sub-tenant", page.tenant.pk, tenant=way.subject_uuid)
    text = _("Suspending, moving and restoring it are done from above.")
    link = Link(_("Manage from %s") % way.subject_name, url)
    return Panel.text(_("Sub-tenant of %s") % way.subject_name, text, actions=[link])


class NewTenantForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=MAX_NAME_LENGTH)
    display_name = DisplayNameField()
    admin_email = forms.EmailField(
        label=_("First administrator's e-mail address"),
        required=False,
        help_text=_("They get a welcome mail. Leave it empty to run the tenant from above."),
    )
    self_managed = forms.BooleanField(
        label=_("Self-managed"),
        required=False,
        help_text=_("A barrier keeps the tenants above out of its people and data."),
    )


@site.page("sub-tenants/new/", "sub-tenant-new")
class NewSubTenant(FormPage):
    title = _("New sub-tenant")
    parent = "sub-tenants"
    permission = "Tenant.Create"
    form_class = NewTenantForm
    submit = _("Create")

    def applies(self) -> bool:
        return not self.tenant.is_bridge

    def is_offered(self) -> bool:
        return super().is_offered() and self.tenant.is_active

    def get_intro(self) -> Text:
        return _("It will lie directly under %s.") % self.tenant

    def perform(self, data: dict[str, Any]) -> Tenant:
        return services.create_tenant(actor=self.actor, parent=self.tenant, **data)

    def success_message(self, result: Tenant) -> Text:
        return _("%s is ready.") % result

    def success_url(self, result: Tenant) -> str:
        link = self.link("sub-tenant", result.pk)
        return link.url if link else self.url("index")
