"""Puts a project's own Django views behind the access function."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from asgiref.sync import iscoroutinefunction, sync_to_async
from django.contrib.auth.views import redirect_to_login
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.http.response import HttpResponseBase
from django.middleware.csrf import CsrfViewMiddleware
from django.utils.cache import patch_cache_control
from django.utils.decorators import classonlymethod
from rest_framework.views import set_rollback

from .access import Decision, actor_of, authorize
from .core.request_tenant import URL_ARGUMENTS, context_tenant_uuid, host_of
from .errors import Forbidden, NotFound, RateLimited, Refusal, Unauthenticated
from .http.authentication import BearerAuthentication
from .http.problems import problem_response
from .links import outside_tenants

V = TypeVar("V", bound=Callable[..., Any])


def tenant_view(permission: str | Mapping[str, str], *, subtree: bool = False) -> Callable[[V], V]:
    """Decorate a view so that it needs a permission, and runs in its tenant's scope.

    It takes a function, a coroutine function or a `View` class. The tenant is the one that the
    request's URL or host names. The caller is known by a session or a bearer token. The view finds
    `request.tenant`, `request.actor` and `request.decision`.

    `permission` is one name, such as `"Invoice.List"`, or a mapping from HTTP method to name. A
    method that the mapping leaves out gets a 405. With `subtree=True` the permission must reach the
    tenant's subtree, and the view reads the rows of the sub-tenants too.

    A browser that is refused gets the project's sign-in, 403 or 404 page. A caller with a token
    gets a JSON problem document.
    """
    if not isinstance(permission, str | Mapping):
        raise TypeError('tenant_view takes a permission, as in @tenant_view("Invoice.List").')
    if isinstance(permission, Mapping):
        permission = {method.upper(): name for method, name in permission.items()}
        if "GET" in permission:
            permission.setdefault("HEAD", permission["GET"])
    guard = _ViewGuard(permission, subtree)

    def decorate(view: V) -> V:
        return cast(V, guard.wrap_class(view) if isinstance(view, type) else guard.wrap_view(view))

    return decorate


@dataclass(frozen=True)
class _ViewGuard:
    permission: str | Mapping[str, str]
    subtree: bool

    def wrap_class(self, view_class: Any) -> Any:
        as_view = view_class.as_view.__func__

        def guarded_view(cls: type, /, *args: Any, **initkwargs: Any) -> Any:
            return self.wrap_view(as_view(cls, *args, **initkwargs))

        view_class.as_view = classonlymethod(guarded_view)
        return view_class

    def wrap_view(self, view: Callable[..., Any]) -> Callable[..., Any]:
        async def async_view(request: HttpRequest, /, *args: Any, **kwargs: Any) -> Any:
            try:
                answer = await sync_to_async(self.authorize_request)(request, view, kwargs)
                if not isinstance(answer, Decision):
                    return answer
                return _mark_private(
                    await answer.scope(view)(request, *args, **_without_tenant(kwargs))
                )
            except Refusal as refusal:
                return await sync_to_async(_refusal_response)(request, refusal)

        def sync_view(request: HttpRequest, /, *args: Any, **kwargs: Any) -> Any:
            try:
                answer = self.authorize_request(request, view, kwargs)
                if not isinstance(answer, Decision):
                    return answer
                return _mark_private(answer.scope(view)(request, *args, **_without_tenant(kwargs)))
            except Refusal as refusal:
                return _refusal_response(request, refusal)

        wrapper: Any = functools.wraps(view)(async_view if _is_async(view) else sync_view)
        wrapper.csrf_exempt = (
            True  # authorize_request() checks it, for a session and not for a token
        )
        wrapper.login_required = False  # LoginRequiredMiddleware knows no tokens
        return wrapper

    def authorize_request(
        self, request: Any, view: Callable[..., Any], arguments: dict[str, Any]
    ) -> Decision | HttpResponseBase:
        permission = self.permission
        if not isinstance(permission, str):
            if request.method not in permission:
                return HttpResponseNotAllowed(permission)
            permission = permission[request.method]
        tenant_uuid = context_tenant_uuid(request, arguments)
        if bearer := BearerAuthentication().authenticate(request):
            request.user, request.auth = bearer
            request.auser = sync_to_async(lambda: request.user)
        elif host := host_of(request):
            host.authenticate(request)
        actor = actor_of(request)
        if not bearer and (failure := _csrf_failure(request, view)):
            return failure
        decision = authorize(actor, permission, tenant_uuid, subtree=self.subtree)
        request.actor, request.tenant, request.decision = actor, decision.tenant, decision
        return decision


def _without_tenant(arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if name not in URL_ARGUMENTS}


def _is_async(view: Any) -> bool:
    """Whether the view must be awaited.

    The `dispatch()` of an async class is a plain function, so for a `method_decorator` the class is
    asked.
    """
    if iscoroutinefunction(view):
        return True
    while view is not None and not isinstance(view, functools.partial):
        view = getattr(view, "__wrapped__", None)
    method = view.func if view else None
    return getattr(getattr(method, "__self__", None), "view_is_async", False)


def _csrf_failure(request: HttpRequest, view: Callable[..., Any]) -> HttpResponseBase | None:
    # DRF exempts all its views, and checks only the sessions that it authenticates itself.
    checked: Any = None if hasattr(view, "cls") else view
    return CsrfViewMiddleware(view).process_view(request, checked, (), {})


def _mark_private(response: Any) -> Any:
    """Keep the response out of shared caches, which would not check who the caller is."""

    def mark(finished: HttpResponse) -> None:
        patch_cache_control(finished, private=True)

    if hasattr(response, "add_post_render_callback"):
        response.add_post_render_callback(mark)
    elif isinstance(response, HttpResponseBase):
        mark(cast(HttpResponse, response))
    return response


def _refusal_response(request: HttpRequest, refusal: Refusal) -> HttpResponseBase:
    """A browser gets the project's own sign-in and error pages, and a token a problem document."""
    set_rollback()
    if not request.headers.get("Authorization", "").lower().startswith("bearer"):
        if isinstance(refusal, Unauthenticated):
            if host := host_of(request):
                return host.sign_in(request)
            with outside_tenants():
                return redirect_to_login(request.get_full_path())
        if isinstance(refusal, Forbidden):
            raise refusal
        if isinstance(refusal, NotFound):
            raise Http404(refusal.detail) from refusal
    response = problem_response(refusal)
    if isinstance(refusal, Unauthenticated):
        response["WWW-Authenticate"] = "Bearer"
    if isinstance(refusal, RateLimited):
        response["Retry-After"] = str(refusal.retry_after)
    return response
