"""Which tenants' rows the running code may see and write."""

import functools
import inspect
from collections.abc import AsyncIterable, AsyncIterator, Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, Self, TypeVar, cast
from uuid import UUID

from django.apps import apps
from django.db.models import Model

TENANT_MODEL = "tenants.Tenant"
STATUSES = ("active", "suspended", "deleted")
LIVE_STATUSES = ("active", "suspended")

TenantRef = Model | UUID | str
T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])


class Barriers(StrEnum):
    """Which barriers end a subtree."""

    ALL = "all"
    AUDIT = "audit"  # those whose tenant has not opened its event log to ancestors
    BRIDGES = "bridges"  # only a bridge's
    NONE = "none"


@dataclass(frozen=True, slots=True)
class Scope:
    """A context manager and decorator. One instance may be entered by many threads at once."""

    # What the policies read: "<uuid>", "<uuid>/<barriers>/<statuses>", or "*" for every tenant.
    setting: str
    tenant_uuid: UUID | None = None
    is_single: bool = False
    tenant: Model | None = field(default=None, compare=False, repr=False)
    reason: str = field(default="", compare=False)

    def __enter__(self) -> Self:
        _frame.set(_Frame(self, _frame.get()))
        return self

    def __exit__(self, *exc_info: object) -> None:
        # Searching, not popping, also ends the scopes of generators abandoned inside this one.
        frame = _frame.get()
        while frame is not None and frame.scope is not self:
            frame = frame.outer
        if frame is not None:
            _frame.set(frame.outer)

    async def __aenter__(self) -> Self:
        return self.__enter__()

    async def __aexit__(self, *exc_info: object) -> None:
        self.__exit__()

    def __call__(self, function: F) -> F:
        async def awaited(*args: Any, **kwargs: Any) -> Any:
            with self:
                return await function(*args, **kwargs)

        def called(*args: Any, **kwargs: Any) -> Any:
            with self:
                return function(*args, **kwargs)

        def iterated(*args: Any, **kwargs: Any) -> Iterator[Any]:
            yield from self.iterate(function(*args, **kwargs))

        async def aiterated(*args: Any, **kwargs: Any) -> AsyncIterator[Any]:
            async for item in self.aiterate(function(*args, **kwargs)):
                yield item

        wrapper: Callable[..., Any] = called
        if inspect.iscoroutinefunction(function):
            wrapper = awaited
        elif inspect.isgeneratorfunction(function):
            wrapper = iterated
        elif inspect.isasyncgenfunction(function):
            wrapper = aiterated
        return cast(F, functools.wraps(function)(wrapper))

    def iterate(self, items: Iterable[T]) -> Iterator[T]:
        """Produce each item inside this scope, without lending the scope to the consumer."""
        steps = _Steps(self)
        with steps:
            iterator = iter(items)
        try:
            while True:
                with steps:
                    try:
                        item = next(iterator)
                    except StopIteration:
                        return
                yield item
        finally:
            if close := getattr(iterator, "close", None):
                with steps:
                    close()

    async def aiterate(self, items: AsyncIterable[T]) -> AsyncIterator[T]:
        steps = _Steps(self)
        with steps:
            iterator = aiter(items)
        try:
            while True:
                with steps:
                    try:
                        item = await anext(iterator)
                    except StopAsyncIteration:
                        return
                yield item
        finally:
            if close := getattr(iterator, "aclose", None):
                with steps:
                    await close()


class _Frame(NamedTuple):
    scope: Scope
    outer: "_Frame | None"


_frame: ContextVar[_Frame | None] = ContextVar("tenantry_scope", default=None)


class _Steps:
    """Swaps a producer's scopes in and out, so that those it opens itself survive a yield."""

    def __init__(self, scope: Scope | None) -> None:
        self.parked = _Frame(scope, None) if scope else None

    def __enter__(self, *exc_info: object) -> None:
        running = _frame.get()
        _frame.set(self.parked)
        self.parked = running

    __exit__ = __enter__


def no_scope() -> _Steps:
    """Run a request or a job with no scope, and discard whatever it leaves open."""
    return _Steps(None)


def uuid_of(tenant: TenantRef) -> UUID:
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
    """Read and write one tenant."""
    uuid = uuid_of(tenant)
    return Scope(str(uuid), uuid, True, tenant if isinstance(tenant, Model) else None)


def subtree_scope(
    tenant: TenantRef,
    *,
    barriers: Barriers | str = Barriers.ALL,
    statuses: Iterable[str] = LIVE_STATUSES,
) -> Scope:
    """Read a tenant and its descendants, and write only the tenant itself."""
    uuid = uuid_of(tenant)
    wanted = sorted(set(statuses))
    if unknown := [status for status in wanted if status not in STATUSES]:
        raise ValueError(f"{unknown[0]!r} is not a tenant status.")
    setting = f"{uuid}/{Barriers(barriers)}/{','.join(wanted)}"
    return Scope(setting, uuid, False, tenant if isinstance(tenant, Model) else None)


def unscoped(*, reason: str) -> Scope:
    """Read and write every tenant. The reason is for the reader who searches for this call."""
    if not reason.strip():
        raise ValueError("unscoped() needs a reason.")
    return Scope("*", reason=reason)


def current_scope() -> Scope | None:
    frame = _frame.get()
    return frame.scope if frame else None


def current_tenant_uuid() -> UUID | None:
    scope = current_scope()
    return scope.tenant_uuid if scope else None


def current_tenant() -> Any:
    """The tenant that the scope writes, or None. Costs no query until one of its fields is read."""
    scope = current_scope()
    if scope is None or scope.tenant_uuid is None:
        return None
    return scope.tenant or apps.get_model(TENANT_MODEL).from_db(None, ["uuid"], [scope.tenant_uuid])
