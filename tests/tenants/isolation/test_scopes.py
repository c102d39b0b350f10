import asyncio
import inspect
import threading
from contextlib import contextmanager
from uuid import uuid4

import pytest
from asgiref.sync import async_to_sync, sync_to_async

from tenants import SYSTEM_TENANT_UUID
from tenants.isolation import (
    current_scope,
    current_tenant,
    current_tenant_uuid,
    subtree_scope,
    tenant_scope,
    unscoped,
)
from tenants.models import Workspace

A, B = tenant_scope(uuid4()), tenant_scope(uuid4())


@pytest.fixture(
    params=[A, subtree_scope(A.tenant_uuid), unscoped(reason="a test")],
    ids=["tenant", "subtree", "unscoped"],
)
def scope(request):
    yield request.param
    assert current_scope() is None


def test_scopes_nest_and_end_even_on_an_error(scope):
    with B:
        with pytest.raises(ZeroDivisionError), scope:  # noqa: PT012
            assert current_scope() is scope
            _ = 1 / 0
        assert current_scope() is B


def test_a_scope_can_be_entered_again_inside_itself(scope):
    with scope:
        with B, scope:
            assert current_scope() is scope
        assert current_scope() is scope


def test_a_scope_is_an_async_context_manager(scope):
    async def work():
        async with scope:
            inside = await sync_to_async(current_scope)()
        return inside, current_scope()

    assert async_to_sync(work)() == (scope, None)


def test_a_scope_decorates_functions_and_coroutines(scope):
    @scope
    async def work():
        await asyncio.sleep(0)
        return current_scope()

    assert scope(current_scope)() is scope
    assert inspect.iscoroutinefunction(work)
    assert async_to_sync(work)() is scope


def test_a_decorator_follows_work_that_a_plain_function_hands_back(scope):
    async def coroutine():
        return current_scope()

    async def awaited():
        with B:
            return await scope(lambda: coroutine())(), await scope(sync_to_async(current_scope))()

    assert async_to_sync(awaited)() == (scope, scope)
    with B:
        assert list(scope(lambda: (current_scope() for _ in "x"))()) == [scope]


def test_a_generator_keeps_its_scopes_and_lends_none(scope):
    @scope
    def produce():
        yield current_scope()
        with B:
            yield current_scope()
            yield current_scope()
        yield current_scope()

    seen = [(inside, current_scope()) for inside in produce()]
    assert seen == [(scope, None), (B, None), (B, None), (scope, None)]


def test_an_async_generator_keeps_its_scopes_and_lends_none(scope):
    @scope
    async def produce():
        yield current_scope()
        async with B:
            yield current_scope()
            yield current_scope()
        yield current_scope()

    async def consume():
        return [(inside, current_scope()) async for inside in produce()]

    assert async_to_sync(consume)() == [(scope, None), (B, None), (B, None), (scope, None)]


def test_a_generator_is_sent_to_thrown_into_and_closed_in_its_scope():
    seen = []

    @A
    def converse():
        try:
            seen.append((yield))
            yield
        except KeyError:
            yield current_scope()
        finally:
            seen.append(current_scope())

    generator = converse()
    next(generator)
    generator.send("sent")
    assert generator.throw(KeyError()) is A
    with B:
        generator.close()
        assert current_scope() is B
    assert seen == ["sent", A]


def test_an_async_generator_is_sent_to_thrown_into_and_closed_in_its_scope():
    seen = []

    @A
    async def converse():
        try:
            seen.append((yield))
            yield
        except KeyError:
            yield current_scope()
        finally:
            seen.append(current_scope())

    async def drive():
        generator = converse()
        await anext(generator)
        await generator.asend("sent")
        seen.append(await generator.athrow(KeyError()))
        await generator.aclose()

    async_to_sync(drive)()
    assert seen == ["sent", A, A]


def test_a_context_manager_made_from_a_decorated_generator_sees_the_error():
    @contextmanager
    @A
    def forgiving():
        try:
            yield
        except KeyError:
            caught.append(current_scope())

    caught = []
    with forgiving():
        raise KeyError
    assert caught == [A]


def left_open():
    with A:
        yield


def test_a_scope_left_open_by_a_generator_ends_with_the_one_around_it():
    generator = left_open()
    with B:
        next(generator)
    assert current_scope() is None
    generator.close()
    assert current_scope() is None


def test_closing_a_generator_late_does_not_widen_the_scope_in_force():
    generator = left_open()
    with unscoped(reason="a test") as everything:
        next(generator)
        with B:
            generator.close()
            assert current_scope() is B
        assert current_scope() is everything


def test_threads_share_a_scope_object_but_not_its_being_open():
    both_inside, seen = threading.Barrier(2), []

    def work():
        seen.append(current_scope())
        with A:
            both_inside.wait(5)
        seen.append(current_scope())

    thread = threading.Thread(target=work)
    with A:
        thread.start()
        both_inside.wait(5)
        thread.join()
        assert current_scope() is A
    assert seen == [None, None]


def test_a_scope_takes_a_tenant_its_uuid_or_that_as_text(acme, django_assert_num_queries):
    for reference in (acme.tenant, acme.uuid, str(acme.uuid).upper()):
        with tenant_scope(reference):
            with django_assert_num_queries(0):
                assert current_tenant() == acme.tenant
            assert current_tenant().name == "acme works"
            assert current_tenant_uuid() == acme.uuid
    with unscoped(reason="a test"):
        assert current_tenant() is None


@pytest.mark.parametrize("make", [tenant_scope, subtree_scope])
@pytest.mark.parametrize(
    "reference", [None, "", "*", f"{SYSTEM_TENANT_UUID}/none/active", 7, Workspace()]
)
def test_nothing_else_names_a_tenant(make, reference):
    with pytest.raises((TypeError, ValueError), match="UUID"):
        make(reference)


def test_bad_options_are_refused():
    with pytest.raises(ValueError, match="reason"):
        unscoped(reason=" ")
    with pytest.raises(ValueError, match="Barriers"):
        subtree_scope(uuid4(), barriers="some")
    with pytest.raises(ValueError, match="'gone' is not a tenant status"):
        subtree_scope(uuid4(), statuses=["gone"])
