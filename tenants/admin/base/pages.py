"""The base of every page: it authorises the viewer, then runs in the tenant's scope."""

from collections.abc import Iterable
from contextlib import nullcontext
from functools import cached_property
from typing import Any, ClassVar, Self

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.template.response import TemplateResponse
from django.utils.translation import gettext as _
from django.views import View

from ... import SYSTEM_TENANT_UUID
from ...access import (
    Actor,
    Decision,
    Standing,
    Workspaces,
    actor_of,
    note_entry,
    note_shown,
    standing,
)
from ...errors import Invalid, NotFound
from ...isolation.scopes import Scope, TenantRef, tenant_scope, uuid_of
from ...links import site_path, tenant_path
from ...models import Tenant
from .extensions import pages, parts_in
from .navigation import Frame
from .parts import Link, Panel, Text, present


class Page(View):
    """Authorises the tenant in the URL, then runs and renders in its scope."""

    http_method_names = ["get", "head", "post"]
    name: ClassVar[str] = ""
    template_name = "tenantry/page.html"
    title: Text = ""
    intro: Text = ""

    in_tenant: ClassVar[bool] = True
    system_only = False  # outside any tenant, `standing` and `tenant` are then the system tenant's
    permission: str | None = None  # None lets in whoever has a way into the tenant
    workspace: Workspaces = None

    section = ""
    menu: Text = ""  # its entry under the section
    tabs = ""  # pages with the same value are tabs of one another, and take the same arguments
    tab: Text = ""
    order = 50
    parent = ""  # the page above it, which lends its place in the navigation
    slot = ""  # what `register_panel` calls it, if not its name

    actor: Actor
    standing: Standing
    tenant: Tenant
    decision: Decision | None = None
    _rows_noted = False

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        scope = self.enter()
        with scope or nullcontext():
            if self.in_tenant and not self.applies():
                raise NotFound(_("This tenant has no such page."))
            if any("\0" in text for _key, texts in request.GET.lists() for text in texts):
                raise Invalid(_("A query may not hold NUL."))
            response = super().dispatch(request, *args, **kwargs)
            if isinstance(response, TemplateResponse):
                response.render()
            if not self._rows_noted and response.status_code < 300:
                self.note_shown(None)
        return scope(lambda: response)() if scope else response

    def enter(self) -> Scope | None:
        """Refuse the viewer, or answer the scope to run in."""
        self.actor = actor_of(self.request)
        if not (self.in_tenant or self.system_only):
            return None
        found = self.standing = (
            standing(self.actor, self.request.tenant_uuid)  # type: ignore[attr-defined]
            if self.in_tenant
            else self.standing_at_root
        )
        if self.system_only and not found.is_system:
            reason = _("Only a system administrator may open this page.")
            raise found.deny(self.permission or "Tenant.Enter", reason)
        self.decision = self.authorize()
        assert found.tenant
        self.tenant = found.tenant
        if seen := self.decision or found.decide("Tenant.Get"):
            note_entry(seen)
        return self.decision.scope if self.decision else tenant_scope(self.tenant)

    def authorize(self) -> Decision | None:
        """Check the page's permission, and raise Forbidden if the viewer lacks it."""
        if self.permission:
            return self.standing.require(self.permission, workspace=self.workspace)
        self.standing.require_entry()
        return None

    def note_shown(self, rows: Iterable[Any] | None) -> None:
        """A subtree page that does not name its rows leaves an entry in every tenant in reach."""
        note_shown(self.decision, rows)
        self._rows_noted = True

    @cached_property
    def standing_at_root(self) -> Standing:
        return standing(self.actor, SYSTEM_TENANT_UUID)

    def applies(self) -> bool:
        """Whether this kind of tenant has the page at all. It must not query."""
        return True

    def is_offered(self) -> bool:
        """Whether to show the viewer links to this page. It must not query."""
        if not self.in_tenant:
            return not self.system_only or self.standing_at_root.is_system
        if not self.applies() or (self.system_only and not self.standing.is_system):
            return False
        if self.permission:
            return self.may(self.permission, workspace=self.workspace)
        return bool(self.standing.ways_inside)

    def may(self, permission: str, **options: Any) -> bool:
        """Whether the viewer holds a permission in this tenant. It makes no query."""
        return self.standing.may(permission, **options)

    @property
    def caller(self) -> dict[str, Any]:
        """The two arguments that most services take."""
        return {"actor": self.actor, "tenant": self.tenant}

    @classmethod
    def for_viewer_of(cls, page: "Page") -> Self:
        """This page as the viewer of another would meet it, to ask for its label or its count."""
        other = cls()
        other.request, other.actor, other.kwargs = page.request, page.actor, page.kwargs
        if page.in_tenant and cls.in_tenant:
            other.standing, other.tenant = page.standing, page.tenant
        elif cls.system_only:
            other.standing = other.standing_at_root = page.standing_at_root
        return other

    def page_named(self, name: str) -> "type[Page] | None":
        return pages.get((name, self.in_tenant)) or pages.get((name, not self.in_tenant))

    def url(self, name: str, *args: Any, tenant: TenantRef | None = None) -> str:
        """The path of a page: in this tenant, in another, or outside any if it belongs there."""
        if tenant is None and self.in_tenant and (name, True) in pages:
            tenant = self.tenant
        if tenant is None:
            return site_path(f"tenantry:{name}", *args)
        return tenant_path(uuid_of(tenant), f"tenantry:{name}", *args)

    def link(self, name: str, *args: Any, label: Text = "", style: str = "") -> Link | None:
        """A link to a page, or None if the viewer may not use it or its app is not installed."""
        target = self.page_named(name)
        if target is None or (target.in_tenant and not self.in_tenant):
            return None
        if not target.for_viewer_of(self).is_offered():
            return None
        style = style or ("danger" if getattr(target, "destructive", False) else "")
        post = getattr(target, "one_click", False)
        return Link(label or target.title, self.url(name, *args), style, post)

    def get_title(self) -> Text:
        """The heading. By default it is `title`."""
        return self.title

    def get_intro(self) -> Text:
        """The text under the heading. By default it is `intro`."""
        return self.intro

    def parent_args(self) -> Iterable[Any]:
        """The URL arguments of the `parent` page."""
        return ()

    def count(self) -> int | None:
        """The number on this page's tab."""
        return None

    def actions(self) -> Iterable[Link | None]:
        """The buttons beside the title."""
        return ()

    def panels(self) -> Iterable[Panel | None]:
        """The cards below the content."""
        return ()

    def get_context(self) -> dict[str, Any]:
        """More context for the template."""
        return {}

    def render(self, template: str = "", *, status: int = 200, **context: Any) -> TemplateResponse:
        context = {
            "page": self,
            "frame": Frame(self),
            "title": self.get_title(),
            "intro": self.get_intro(),
            "actions": present(self.actions()),
            "panels": present(self.panels()) + parts_in(self.slot or self.name, self),
            **self.get_context(),
            **context,
        }
        return TemplateResponse(
            self.request, template or self.template_name, context, status=status
        )

    def get(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        return self.render()

    def get_queryset(self) -> Any:
        """The rows that the page is about. It runs in the tenant's scope."""
        raise NotImplementedError

    def get_object(self) -> Any:
        """By default, the row of `get_queryset()` whose key is the URL's last argument."""
        *_outer, key = self.kwargs.values()
        if found := self.get_queryset().filter(pk=key).first():
            return found
        raise NotFound(_("There is no such thing here. It may have been removed."))

    @cached_property
    def object(self) -> Any:
        """The result of `get_object()`, fetched once."""
        return self.get_object()


class DetailPage(Page):
    """One object: its name, its facts, and whatever panels follow."""

    def get_title(self) -> Text:
        return str(self.object)

    def facts(self) -> Iterable[tuple[Text, Any]]:
        """The object's details, as pairs of label and value."""
        return ()

    def panels(self) -> Iterable[Panel | None]:
        facts = list(self.facts())
        return [Panel.facts(_("Details"), facts)] if facts else []
