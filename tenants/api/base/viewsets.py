"""The base viewsets, which authenticate the caller and authorise the tenant in the URL."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from uuid import UUID

from django.core.exceptions import ImproperlyConfigured
from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils.translation import gettext as _
from rest_framework import mixins, renderers, viewsets
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.permissions import SAFE_METHODS
from rest_framework.renderers import BaseRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from ...access import Actor, Decision, Standing, Workspaces, note_entry, note_shown, standing
from ...access.audit import note_if_unrecorded
from ...core.request_tenant import context_tenant_uuid, host_of
from ...errors import Invalid, Unauthenticated
from ...http import problems
from ...http.authentication import BearerAuthentication, SessionAuthentication
from ...isolation.scopes import STATUSES, bind_response
from ...models import Tenant
from ..schema import AutoSchema
from . import lists
from .lists import Row
from .parsers import JSONParser, read_chunked_body

_ACTIONS = {
    "list": "List",
    "retrieve": "Get",
    "create": "Create",
    "update": "Update",
    "partial_update": "Update",
    "destroy": "Delete",
}


class _AlwaysJSON(DefaultContentNegotiation):
    """A download is asked for with its own Accept header, and its errors are still JSON."""

    def select_renderer(
        self, request: Request, renderers: Any, format_suffix: str | None = None
    ) -> tuple[BaseRenderer, str]:
        return renderers[0], renderers[0].media_type


class ApiViewSet(viewsets.GenericViewSet[Any]):
    """The base of a route that needs an authenticated caller, but belongs to no tenant.

    It sets its own authentication, parsing, paging, ordering and errors, whatever the project's DRF
    settings are. It checks no permission. An action finds the caller in `self.actor`.
    """

    authentication_classes = [BearerAuthentication, SessionAuthentication]
    permission_classes: Any = []
    parser_classes: Any = [JSONParser]
    renderer_classes = [renderers.JSONRenderer]
    content_negotiation_class: Any = _AlwaysJSON
    filter_backends = [lists.Filtering, lists.Ordering]
    pagination_class = lists.Pagination
    versioning_class = None
    metadata_class = None
    schema = AutoSchema()
    lookup_value_converter = "anyuuid"

    actor: Actor

    def get_exception_handler(self) -> Callable[..., Response | None]:
        return problems.handle_exception

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        read_chunked_body(request._request)
        super().initial(request, *args, **kwargs)

    def perform_authentication(self, request: Request) -> None:
        if not isinstance(request.auth, Actor):
            raise Unauthenticated(_("Sign in, or send a bearer token."))
        self.actor = request.auth
        query = request.query_params
        if any("\0" in text for key in query for text in (key, *query.getlist(key))):
            raise Invalid(_("A query may not hold NUL."))

    def filter_queryset(self, queryset: QuerySet[Any, Row]) -> QuerySet[Any, Row]:
        return super().filter_queryset(queryset) if self.action == "list" else queryset

    def finalize_response(
        self, request: Request, response: Response, *args: Any, **kwargs: Any
    ) -> Response:
        response.headers.setdefault("Cache-Control", "no-store")
        return super().finalize_response(request, response, *args, **kwargs)

    @property
    def uuid(self) -> UUID:
        """The key of the object that the URL names."""
        uuid: UUID = self.kwargs[self.lookup_url_kwarg or self.lookup_field]
        return uuid


class TenantViewSet(ApiViewSet):
    """The base of a route that authorises the tenant in its URL, and runs in that tenant's scope.

    A standard action needs `<permission_domain>.List`, `.Get`, `.Create`, `.Update` or `.Delete`.
    Any other action must be a key of `permissions`, with the permission that it needs as the value.
    If that value is None, nothing is authorised and no scope is entered: the action must call a
    service that does both.
    """

    permission_domain = ""
    permissions: dict[str, str | None] = {}
    lists_subtree = True

    standing: Standing
    decision: Decision
    tenant: Tenant
    _paged = False

    @property
    def tenant_uuid(self) -> UUID:
        """The UUID of the tenant that the request names."""
        return context_tenant_uuid(self.request._request, self.kwargs)

    @property
    def caller(self) -> dict[str, Any]:
        """The `actor` and `tenant` arguments of a service, to pass as `**self.caller`."""
        return {"actor": self.actor, "tenant": self.tenant_uuid}

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if host := host_of(request):
            host.authenticate(request)
        with ExitStack() as self._scopes:
            response = super().dispatch(request, *args, **kwargs)
        if hasattr(self, "decision"):
            if response.status_code < 400 and not self._paged:
                note_shown(self.decision, None)  # a project's own list, whose rows we have not seen
            if response.status_code == 200 and request.method not in SAFE_METHODS:
                note_if_unrecorded(self.decision)
            bind_response(response, self.decision.scope)
        return response

    def paginate_queryset(self, queryset: Any) -> Any:
        page = super().paginate_queryset(queryset)
        if page is not None and hasattr(self, "decision"):
            note_shown(self.decision, page)
            self._paged = True
        return page

    def check_permissions(self, request: Request) -> None:
        if self.action in (None, "metadata"):
            return  # no handler, so the answer is 405
        if permission := self.get_permission():
            self.standing = standing(self.actor, self.tenant_uuid)
            self.decision = self.authorize(permission)
            assert self.decision.tenant
            self.tenant = self.decision.tenant
            request._request.decision = self.decision  # type: ignore[attr-defined]
            if request.method in SAFE_METHODS:
                note_entry(self.decision)
            self._scopes.enter_context(self.decision.scope)
        super().check_permissions(request)

    def get_permission(self) -> str | None:
        if self.action in self.permissions:
            return self.permissions[self.action]
        if self.action not in _ACTIONS:
            name = type(self).__name__
            raise ImproperlyConfigured(f"{name}.permissions must name one for {self.action!r}.")
        return f"{self.get_permission_domain()}.{_ACTIONS[self.action]}"

    def get_permission_domain(self) -> str:
        return self.permission_domain

    def get_workspace(self) -> Workspaces:
        return None

    def authorize(self, permission: str) -> Decision:
        """Return the decision that lets the request in, or raise. Override it to add a check.

        On a list it also applies the query's `mode` and `tenantStatus`.
        """
        listing = self.action == "list" and self.lists_subtree
        query = self.request.query_params
        mode = query.get("mode", "root_only") if listing else "root_only"
        decision = self.require(permission, subtree=mode == "subtree")
        if mode not in ("root_only", "subtree"):
            raise Invalid(_("mode is root_only or subtree."), field="mode")
        self.statuses = tenant_statuses(self.request) if listing else []
        return decision.only(self.statuses) if self.statuses else decision

    def require(self, permission: str, *, subtree: bool = False) -> Decision:
        """Return the decision that allows a permission in this tenant, or raise `Forbidden`."""
        return self.standing.require(permission, subtree=subtree, workspace=self.get_workspace())

    @property
    def is_excluded_by_status(self) -> bool:
        """Whether `tenantStatus` excludes the one tenant that is being listed."""
        asked = self.action == "list" and bool(self.statuses) and not self.decision.subtree
        return asked and self.tenant.status not in self.statuses

    def filter_queryset(self, queryset: QuerySet[Any, Row]) -> QuerySet[Any, Row]:
        return super().filter_queryset(queryset.none() if self.is_excluded_by_status else queryset)


class ReadViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, TenantViewSet):
    """A viewset with `list` and `retrieve`. A subclass adds its writes as calls of services."""


def tenant_statuses(request: Request) -> list[str]:
    """The `tenantStatus` parameter, repeated or with commas."""
    values = request.query_params.getlist("tenantStatus")
    statuses = [status.strip() for value in values for status in value.split(",") if status]
    if not set(statuses) <= set(STATUSES):
        raise Invalid(_("tenantStatus takes: %s.") % ", ".join(STATUSES), field="tenant_status")
    return statuses
