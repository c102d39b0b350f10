"""Runs a generator on a stack of scopes of its own, which its consumer never sees."""

from collections.abc import AsyncIterable, AsyncIterator, Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Any

# A scopes.ScopeStack. It is entered for each step of the generator, and left at each yield.
Stack = AbstractContextManager[None]


class _Stepper:
    """Wraps an iterator for `yield from`, and enters the stack around each of its steps."""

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
    new_stack: Callable[[], Stack], produce: Callable[..., Iterable[Any]]
) -> Callable[..., Iterator[Any]]:
    """Wrap `produce` in a generator function. Each call of that runs on a new stack."""

    def generator(*args: Any, **kwargs: Any) -> Any:
        stack = new_stack()
        with stack:
            iterator = iter(produce(*args, **kwargs))
        return (yield from _Stepper(iterator, stack))

    return generator


def async_generator_in(
    new_stack: Callable[[], Stack], produce: Callable[..., AsyncIterable[Any]]
) -> Callable[..., AsyncIterator[Any]]:
    """Like `generator_in`, for an asynchronous iterable."""

    async def generator(*args: Any, **kwargs: Any) -> Any:
        stack = new_stack()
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
