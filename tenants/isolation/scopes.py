"""Scopes, which say which tenants' rows the running code may read and write."""

import functools
import inspect
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import StrEnum
from types import AsyncGeneratorType, CoroutineType, GeneratorType
from typing import Any, NamedTuple, Self, TypeVar, cast
from uuid import UUID

from asgiref.sync import iscoroutinefunction
from django.apps import apps
from django.db.models import Model
from django.http import FileResponse, StreamingHttpResponse
from django.http.response import HttpResponseBase

from .generators import async_generator_in, generator_in

TENANT_MODEL = "tenants.Tenant"
STATUSES = ("active", "suspended", "deleted")
LIVE_STATUSES = ("active", "suspended")

TenantRef = Model | UUID | str
T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
R = TypeVar("R", bound=HttpResponseBase)


class Barriers(StrEnum):
    """Which barriers end the subtree that `subtree_scope()` reads."""

    ALL = "all"
    AUDIT = "audit"  # those whose tenant has not opened its event log to ancestors
    BRIDGES = "bridges"  # only a bridge's
    NONE = "none"


@dataclass(frozen=True, slots=True)
class Scope:
    """The tenants whose rows may be read and written. Use it in a `with` block or as a decorator.

    Make one with `tenant_scope()`, `subtree_scope()` or `unscoped()`. It also works with `async
    with`, and decorates coroutines, generators and views. Many threads may enter the same instance
    at once.
    """

    # What the policies read: "<uuid>", "<uuid>/<barriers>/<statuses>", or "*" for every tenant.
    setting: str
    tenant_uuid: UUID | None = None
    is_single: bool = False
    tenant: Model | None = field(default=None, compare=False, repr=False)
    reason: str = field(default="", compare=False)

    def __enter__(self) -> Self:
        _push(self)
        return self

    def __exit__(self, exc_type: object = None, *exc_info: object) -> None:
        # A generator may be closed at any time, from inside scopes that are not its to end.
        _pop(self, keep_later=exc_type is GeneratorExit)

    async def __aenter__(self) -> Self:
        return self.__enter__()

    async def __aexit__(self, *exc_info: object) -> None:
        self.__exit__(*exc_info)

    def __call__(self, function: F) -> F:
        async def awaited(*args: Any, **kwargs: Any) -> Any:
            with self:
                return self._bind_result(await function(*args, **kwargs))

        def called(*args: Any, **kwargs: Any) -> Any:
            with self:
                return self._bind_result(function(*args, **kwargs))

        wrapper: Callable[..., Any] = called
        if iscoroutinefunction(function):
            wrapper = awaited
        elif inspect.isgeneratorfunction(function):
            wrapper = generator_in(self._new_stack, function)
        elif inspect.isasyncgenfunction(function):
            wrapper = async_generator_in(self._new_stack, function)
        return cast(F, functools.wraps(function)(wrapper))

    def iterate(self, items: Iterable[T]) -> Iterator[T]:
        """Iterate over `items` in this scope. The loop that consumes them keeps its own scope."""
        return generator_in(self._new_stack, lambda: items)()

    def aiterate(self, items: AsyncIterable[T]) -> AsyncIterator[T]:
        """Like `iterate()`, for an asynchronous iterable."""
        return async_generator_in(self._new_stack, lambda: items)()

    def _new_stack(self) -> "ScopeStack":
        return ScopeStack(self)

    def _bind_result(self, result: Any) -> Any:
        """Keep in this scope whatever part of a function's work runs after it has returned."""
        kind = type(result)  # isinstance() would evaluate a lazy object
        if issubclass(kind, CoroutineType):
            return self._await(result)
        if issubclass(kind, GeneratorType):
            return self.iterate(result)
        if issubclass(kind, AsyncGeneratorType):
            return self.aiterate(result)
        if issubclass(kind, HttpResponseBase):
            return bind_response(result, self)
        return result

    async def _await(self, work: Awaitable[Any]) -> Any:
        with self:
            return self._bind_result(await work)


class _Frame(NamedTuple):
    """One open scope, linked to the scope that was open before it."""

    scope: Scope
    outer: "_Frame | None"


_top: ContextVar[_Frame | None] = ContextVar("tenantry_scope", default=None)


def current_scope() -> Scope | None:
    """Return the active scope, or None if there is none."""
    frame = _top.get()
    return frame.scope if frame else None


def _push(scope: Scope) -> None:
    _top.set(_Frame(scope, _top.get()))


def _pop(scope: Scope, *, keep_later: bool) -> None:
    """End a scope.

    An unfinished generator may have opened other scopes after it. Those end too, unless
    `keep_later` is true.
    """
    frame, later = _top.get(), []
    while frame is not None and frame.scope is not scope:
        later.append(frame.scope)
        frame = frame.outer
    if frame is not None:
        _top.set(frame.outer)
        for kept in reversed(later) if keep_later else ():
            _push(kept)


class ScopeStack:
    """A separate stack of scopes. Entering swaps it in, and leaving swaps the former one back."""

    def __init__(self, scope: Scope | None) -> None:
        self.suspended = _Frame(scope, None) if scope else None

    def __enter__(self, *exc_info: object) -> None:
        running = _top.get()
        _top.set(self.suspended)
        self.suspended = running

    __exit__ = __enter__


def no_scope() -> ScopeStack:
    """Run a request or a job with no scope, and discard whatever it leaves open."""
    return ScopeStack(None)


def uuid_of(tenant: TenantRef) -> UUID:
    """Return the UUID of a tenant that is given as an instance, a UUID or a string."""
    if isinstance(tenant, UUID):
        return tenant
    if isinstance(tenant, str):
        try:
            return UUID(tenant)
        except ValueError:
            raise ValueError(f"{tenant!r} is not a tenant's UUID.") from None
    if isinstance(tenant, Model):
        concrete = tenant._meta.concrete_model
        if concrete and concrete._meta.label == TENANT_MODEL:
            return uuid_of(tenant.pk)
    raise TypeError(f"Expected a tenant or its UUID, not {tenant!r}.")


def tenant_scope(tenant: TenantRef) -> Scope:
    """Return a scope that reads and writes the rows of one tenant.

    `tenant` is a `Tenant`, its UUID, or that UUID as a string. No permission is checked, so
    authorise the caller first.
    """
    uuid = uuid_of(tenant)
    return Scope(str(uuid), uuid, True, tenant if isinstance(tenant, Model) else None)


def subtree_scope(
    tenant: TenantRef,
    *,
    barriers: Barriers | str = Barriers.ALL,
    statuses: Iterable[str] = LIVE_STATUSES,
) -> Scope:
    """Return a scope that reads a tenant and its descendants, and writes only the tenant itself.

    `barriers` says which barriers end the subtree. `statuses` says which descendants are read; by
    default, the active and the suspended ones. An unknown status raises `ValueError`. No permission
    is checked.
    """
    uuid = uuid_of(tenant)
    wanted = [statuses] if isinstance(statuses, str) else sorted(set(statuses))
    if unknown := [status for status in wanted if status not in STATUSES]:
        raise ValueError(f"{unknown[0]!r} is not a tenant status.")
    setting = f"{uuid}/{Barriers(barriers)}/{','.join(wanted)}"
    return Scope(setting, uuid, False, tenant if isinstance(tenant, Model) else None)


def unscoped(*, reason: str) -> Scope:
    """Return a scope that reads and writes the rows of every tenant.

    `reason` tells whoever reviews the code why that is needed, and may not be empty. A new row must
    name its tenant. No permission is checked.
    """
    if not reason.strip():
        raise ValueError("unscoped() needs a reason.")
    return Scope("*", reason=reason)


def current_tenant_uuid() -> UUID | None:
    """Return the UUID of the scope's tenant. With no scope, or unscoped, return None."""
    scope = current_scope()
    return scope.tenant_uuid if scope else None


def current_tenant() -> Any:
    """Return the `Tenant` that the scope writes. With no scope, or unscoped, return None.

    It costs no query until a field other than the UUID is read.
    """
    scope = current_scope()
    if scope is None or scope.tenant_uuid is None:
        return None
    return scope.tenant or apps.get_model(TENANT_MODEL).from_db(None, ["uuid"], [scope.tenant_uuid])


def bind_response(response: R, scope: Scope) -> R:
    """Make a template response render in `scope`, or a streaming response stream in it.

    Django runs both after the view has returned and left its scope. The same response is returned.
    """
    lazy: Any = response
    if not getattr(response, "is_rendered", True):
        render = scope(lazy.render)

        def render_once() -> Any:
            vars(lazy).pop("render", None)  # a cached response is pickled, and a closure cannot be
            return render()

        lazy.render = render_once
    elif isinstance(response, StreamingHttpResponse) and not (
        isinstance(response, FileResponse) and response.file_to_stream
    ):
        iterate = scope.aiterate if response.is_async else scope.iterate
        response.streaming_content = iterate(lazy.streaming_content)
    return response
