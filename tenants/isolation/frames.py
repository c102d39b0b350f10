"""The stack of open scopes, and how a generator keeps a stack of its own between yields."""

from collections.abc import AsyncIterable, AsyncIterator, Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from .scopes import Scope


class _Frame(NamedTuple):
    scope: "Scope"
    outer: "_Frame | None"


_top: ContextVar[_Frame | None] = ContextVar("tenantry_scope", default=None)


def current_scope() -> "Scope | None":
    frame = _top.get()
    return frame.scope if frame else None


def push(scope: "Scope") -> None:
    _top.set(_Frame(scope, _top.get()))


def pop(scope: "Scope", *, keep_later: bool) -> None:
    """End a scope, and unless told otherwise any that an unfinished generator opened after it."""
    frame, later = _top.get(), []
    while frame is not None and frame.scope is not scope:
        later.append(frame.scope)
        frame = frame.outer
    if frame is not None:
        _top.set(frame.outer)
        for kept in reversed(later) if keep_later else ():
            push(kept)


class Stack:
    """A separate stack, swapped in on each entry and parked again on each exit."""

    def __init__(self, scope: "Scope | None") -> None:
        self.parked = _Frame(scope, None) if scope else None

    def __enter__(self, *exc_info: object) -> None:
        running = _top.get()
        _top.set(self.parked)
        self.parked = running

    __exit__ = __enter__


class _Stepper:
    """What `yield from` drives: it takes each step of an iterator on that iterator's stack."""

    def __init__(self, iterator: Iterator[Any], stack: Stack) -> None:
        self.iterator, self.stack = iterator, stack

    def __iter__(self) -> Iterator[Any]:
        return self

    def __next__(self) -> Any:
        with self.stack:
            return next(self.iterator)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        method = getattr(self.iterator, name)  # send, throw or close

        def step(*args: Any) -> Any:
            with self.stack:
                return method(*args)

        return step


def generator_in(
    scope: "Scope", produce: Callable[..., Iterable[Any]]
) -> Callable[..., Iterator[Any]]:
    def generator(*args: Any, **kwargs: Any) -> Any:
        stack = Stack(scope)
        with stack:
            iterator = iter(produce(*args, **kwargs))
        return (yield from _Stepper(iterator, stack))

    return generator


def async_generator_in(
    scope: "Scope", produce: Callable[..., AsyncIterable[Any]]
) -> Callable[..., AsyncIterator[Any]]:
    async def generator(*args: Any, **kwargs: Any) -> Any:
        stack = Stack(scope)
        with stack:
            iterator: Any = aiter(produce(*args, **kwargs))
        step = anext(iterator)
        while True:
            with stack:
                try:
                    item = await step
                except StopAsyncIteration:
                    return
            try:
                sent = yield item
            except BaseException as error:
                if isinstance(error, GeneratorExit) or not hasattr(iterator, "athrow"):
                    if hasattr(iterator, "aclose"):
                        with stack:
                            await iterator.aclose()
                    raise
                step = iterator.athrow(error)
            else:
                step = anext(iterator) if sent is None else iterator.asend(sent)

    return generator
