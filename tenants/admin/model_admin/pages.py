"""A ModelAdmin's views as pages, which gives them the authorisation, scope and frame of ours."""

from typing import Any

from django.contrib.admin import AdminSite
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.template.response import TemplateResponse
from django.utils.translation import gettext as _

from ...access import Decision
from ...errors import Invalid, NotFound, Refusal
from ..base.navigation import Frame
from ..base.pages import Page

# By the end of a view's URL name: the action needed to open it, and to post to it.
_ACTIONS = {
    "changelist": ("List", "List"),
    "add": ("Create", "Create"),
    "change": ("Get", "Update"),
    "delete": ("Delete", "Delete"),
    "history": ("Get", "Get"),
}


class DjangoViewPage(Page):
    """Runs `view`, which finds this page through `page_of`."""

    view: Any = None
    admin_site: AdminSite | None = None

    def get(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        if any("\0" in str(text) for text in kwargs.values()):
            raise Invalid(_("A query may not hold NUL."))
        request.tenantry_page = self  # type: ignore[attr-defined]
        try:
            response: HttpResponseBase = self.view(request, **kwargs)
        except Refusal:
            raise
        except PermissionDenied:
            reason = _("You do not have the permission to do that in this tenant.")
            raise self.standing.deny(self.permission or "Tenant.Enter", reason) from None
        except Http404:
            raise NotFound(_("There is no such thing here. It may have been removed.")) from None
        if isinstance(response, TemplateResponse):
            context = response.context_data or {}
            response.context_data = {"page": self, "frame": Frame(self), **context}
        return response

    post = get


class RecordsPage(DjangoViewPage):
    """Subclassed for each registered model. In the navigation it stands for the model's list."""

    section = "data"
    model_admin: Any
    kind = "changelist"

    @property
    def in_subtree(self) -> bool:
        request = self.request
        listing = self.kind == "changelist" and request.method != "POST"
        return listing and request.GET.get("mode") == "subtree"

    def offers_subtree(self) -> bool:
        return not self.tenant.is_bridge and self.may(str(self.permission), subtree=True)

    def authorize(self) -> Decision:
        action = _ACTIONS.get(self.kind, ("Get", "Update"))[self.request.method == "POST"]
        if self.kind == "change" and "_saveasnew" in self.request.POST:
            action = "Create"
        self.permission = f"{self.model_admin.domain}.{action}"
        return self.standing.require(
            self.permission, subtree=self.in_subtree, workspace=self.workspace
        )


def page_of(request: HttpRequest) -> Any:
    """The page that authorised this request, or None on a site that is not ours."""
    return getattr(request, "tenantry_page", None)


def closed(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
    raise PermissionDenied(_("A tenant's records are open only in Tenantry's admin."))
