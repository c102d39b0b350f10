"""What the pages about tenants themselves share."""

import json
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.template.defaultfilters import filesizeformat
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext as _

from ...access import Decision, Standing, standing
from ...core.validation import name_key
from ...errors import NotFound
from ...models import Tenant
from ...usage import UsageFigure, usage_figures
from .pages import Page
from .parts import Badge, Code, Column, Link, Panel, Text

SUGGESTIONS = 200


def badges(tenant: Tenant, *, active: bool = True) -> list[Badge]:
    found = [Badge.of(Tenant.Status(tenant.status))] if active or not tenant.is_active else []
    if tenant.self_managed:
        found.append(Badge(_("Bridge") if tenant.is_bridge else _("Self-managed"), "info"))
    return found


def amount(figure: UsageFigure, usage: dict[str, int]) -> str | int:
    return filesizeformat(usage[figure.key]) if figure.unit == "bytes" else usage[figure.key]


def usage_panel(title: Text, usage: dict[str, int], **options: Any) -> Panel:
    return Panel.figures(title, [(f.label, amount(f, usage)) for f in usage_figures()], **options)


def _shown(value: object) -> str | Code:
    return value if isinstance(value, str) else Code(json.dumps(value, ensure_ascii=False))


def attributes_panel(tenant: Tenant, **options: Any) -> Panel:
    columns = [
        Column(_("Key"), lambda pair: pair[0]),
        Column(_("Value"), lambda pair: _shown(pair[1])),
    ]
    empty = _("None yet. Attributes hold facts such as a plan or a region.")
    rows = sorted(tenant.attributes.items())
    return Panel.table(_("Attributes"), columns, rows, empty=empty, **options)


class SubtreePage(Page):
    """A page about the tenants below the one in the URL."""

    permission: str | None = "Tenant.Get"

    def applies(self) -> bool:
        return not self.tenant.is_bridge

    def authorize(self) -> Decision | None:
        return self.standing.require(self.permission or "", subtree=True)

    def is_offered(self) -> bool:
        return self.applies() and self.may(self.permission or "", subtree=True)

    def sub_tenants(self) -> QuerySet[Tenant]:
        """Barriers do not hide metadata, but only a system administrator finds bridges."""
        found = Tenant.objects.filter(paths__ancestor=self.standing.tenant_uuid, paths__depth__gt=0)
        return found if self.standing.is_system else found.exclude(type=Tenant.Type.BRIDGE)


class SubTenantPage(SubtreePage):
    """A page about one of them, in which the viewer must hold `needs`."""

    needs = "Tenant.Get"

    def authorize(self) -> Decision | None:
        decision = super().authorize()
        self.standing_in_object.require(self.needs)
        return decision

    def get_object(self) -> Tenant:
        if found := self.sub_tenants().filter(pk=self.kwargs["uuid"]).first():
            return found
        raise NotFound(_("There is no such sub-tenant."))

    @cached_property
    def standing_in_object(self) -> Standing:
        return standing(self.actor, self.object)

    def step(self, name: str, style: str = "") -> Link | None:
        """A link to another page about this sub-tenant, if the viewer may take that step."""
        page: Any = self.page_named(name)
        return (
            self.link(name, self.object.pk, style=style)
            if self.standing_in_object.may(page.needs)
            else None
        )

    def link_into_object(self, name: str, label: Text = "") -> Link | None:
        """A link to a page of the sub-tenant's own, if the viewer may use it."""
        visitor = Page.for_viewer_of(self)
        visitor.standing, visitor.tenant = self.standing_in_object, self.object
        return visitor.link(name, label=label)


class _Suggesting(forms.TextInput):
    names: Iterable[str] = ()

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> Any:
        own = {"list": f"{name}-names", "autocomplete": "off"}
        field = super().render(name, value, {**(attrs or {}), **own}, renderer)
        options = format_html_join("", '<option value="{}">', ([n] for n in self.names))
        return format_html('{}<datalist id="{}">{}</datalist>', field, own["list"], options)


class ParentField(forms.CharField):
    """One of `tenants` that can have children, by name. Cleans to a Tenant."""

    widget = _Suggesting

    def __init__(self, tenants: QuerySet[Tenant], **options: Any) -> None:
        hint = _("Choose from the list, or type the exact name.")
        super().__init__(**{"help_text": hint, **options})
        self.tenants = tenants.filter(status=Tenant.Status.ACTIVE).exclude(type=Tenant.Type.BRIDGE)
        names = self.tenants.order_by("name__folded").values_list("name", flat=True)
        self.widget.names = names[:SUGGESTIONS]

    def clean(self, value: Any) -> Tenant:
        if tenant := self.tenants.filter(name_key=name_key(super().clean(value))).first():
            return tenant
        raise forms.ValidationError(_("No tenant that you may choose here has this name."))
