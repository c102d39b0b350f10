"""The database agrees with Python on every path that a statement can take to it."""

import asyncio
import tempfile
from contextlib import ExitStack, suppress

import pytest
from asgiref.sync import async_to_sync
from django.db import (
    DatabaseError,
    NotSupportedError,
    ProgrammingError,
    connection,
    connections,
    transaction,
)
from psycopg.sql import SQL

from tenants.isolation import NoTenantScope, subtree_scope, unscoped
from tests.testapp.models import Label, Order

from .companies import ACME, GLOBEX, TITLES, found, sql, titles
from .databases import connected, conninfo
from .pgbouncer import pgbouncer

OPTIONS = {
    "plain": {},
    "server-side binding": {"server_side_binding": True, "prepare_threshold": 0},
    "pool": {"pool": {"min_size": 1, "max_size": 1}},
    "pgbouncer": {},
}


@pytest.fixture(scope="module")
def pooler(committed, postgres_bin):
    with pgbouncer(postgres_bin, conninfo(committed.name)) as settings:
        yield settings


@pytest.fixture(params=OPTIONS)
def pair(request, committed, db):
    pooled = request.param == "pgbouncer"
    settings = request.getfixturevalue("pooler") if pooled else {"NAME": committed.name}
    with connected(OPTIONS=OPTIONS[request.param], **settings):
        yield committed.acme, committed.globex


def copied():
    with connection.cursor() as cursor, cursor.copy(f"COPY ({TITLES}) TO STDOUT") as copy:
        return [title for (title,) in copy.rows()]


def streamed():
    with connection.cursor() as cursor:
        return [title for (title,) in cursor.stream(TITLES)]


def named(make=lambda: connection.chunked_cursor()):
    with make() as cursor:
        cursor.execute(TITLES)
        return [title for (title,) in cursor]


def many():
    with connection.cursor() as cursor:
        cursor.cursor.executemany(f"{TITLES} LIMIT %s", [[9]], returning=True)
        return [title for (title,) in cursor.fetchall()]


def pipelined():
    with connection.connection.pipeline():
        with unscoped(reason="leaves a wide scope behind, if anything does"):
            sql()
        return [title for (title,) in connection.connection.execute(TITLES).fetchall()]


PATHS = {
    "no parameters": sql,
    "a list": lambda: sql(f"{TITLES} LIMIT %s", [9]),
    "a dict": lambda: sql(f"{TITLES} LIMIT %(most)s", {"most": 9}),
    "a percent sign": lambda: sql(f"{TITLES} LIMIT 19 % 10"),
    "an escaped percent sign": lambda: sql(f"{TITLES} LIMIT 19 %% 10", []),
    "composed": lambda: sql(SQL(TITLES)),
    "bytes": lambda: sql(TITLES.encode()),
    "psycopg itself": lambda: [title for (title,) in connection.connection.execute(TITLES)],
    "copy": copied,
    "stream": streamed,
    "named cursor": named,
    "psycopg's named cursor": lambda: named(
        lambda: connection.connection.cursor("mine", withhold=True)
    ),
    "executemany": many,
    "pipeline": pipelined,
}


@pytest.mark.parametrize("atomic", [False, True], ids=["autocommit", "transaction"])
def test_every_path_carries_the_scope_and_leaves_none_behind(pair, atomic):
    acme, globex = pair
    assert sql() == []
    with transaction.atomic() if atomic else ExitStack():
        for name, read in PATHS.items():
            seen = [acme.scope(read)(), read(), globex.scope(read)(), read()]
            assert seen == [ACME, [], GLOBEX, []], name


def test_savepoints_never_set_the_database_at_odds_with_python(pair):
    acme, globex = pair
    with transaction.atomic():
        for ending in (None, KeyError, DatabaseError):
            with acme.scope:
                assert sql() == ACME
                with suppress(KeyError, DatabaseError), transaction.atomic(), globex.scope:
                    assert sql() == GLOBEX
                    if ending is DatabaseError:
                        sql("SELECT 1 / 0")
                    elif ending:
                        raise ending
                assert sql() == ACME
            assert sql() == []


def test_the_denial_is_the_same_on_a_fresh_connection_and_a_used_one(pair):
    acme, _ = pair
    for _ in ("fresh", "used"):
        assert sql() == []
        with pytest.raises(NoTenantScope):
            Order.objects.count()
        with pytest.raises(ProgrammingError, match="row-level security"):
            sql("INSERT INTO testapp_label (tenant_id, name) VALUES (%s, '')", [acme.uuid])
        with acme.scope:
            assert titles() == ACME
        connection.close()


@pytest.mark.parametrize("atomic", [False, True], ids=["autocommit", "transaction"])
def test_open_iterators_keep_their_own_tenants(pair, atomic):
    acme, globex = pair
    orders = Order.objects.order_by("title")
    with transaction.atomic() if atomic else ExitStack():
        theirs = orders.iterator(chunk_size=1)
        with globex.scope:
            first = next(theirs)
        with acme.scope:
            ours = [(order, sql()) for order in orders.iterator(chunk_size=1)]
            assert titles([first, *theirs]) == GLOBEX
        assert [(order.title, raw) for order, raw in ours] == [(title, ACME) for title in ACME]


def test_a_named_cursor_evaluates_each_fetch_in_the_scope_that_opened_it(live):
    with transaction.atomic(), connection.chunked_cursor() as cursor:
        with live.acme.scope:
            cursor.execute("SELECT title FROM testapp_order")
        with live.globex.scope:
            assert sql() == GLOBEX
            assert sorted(title for (title,) in cursor.fetchall()) == ACME


def test_executemany_writes_in_scope_and_copy_in_is_refused(live):
    insert = "INSERT INTO testapp_label (tenant_id, name) VALUES (%s, 'many')"
    with live.acme.scope, connection.cursor() as cursor:
        with pytest.raises(ProgrammingError, match="row-level security"):
            cursor.executemany(insert, [[live.acme.uuid], [live.globex.uuid]])
        cursor.executemany(insert, [[live.acme.uuid], [live.acme.uuid]])
        assert Label.objects.filter(name="many").delete()[0] == 2
        with (
            pytest.raises(NotSupportedError, match="COPY FROM"),
            connection.wrap_database_errors,
            cursor.copy("COPY testapp_label (tenant_id, name) FROM STDIN"),
        ):
            pass


def test_two_clients_alternate_on_one_server_connection_behind_pgbouncer(committed, pooler, db):
    backends = set()
    with connected(**pooler) as first:
        second = first.copy()
        turns = [(committed.acme.scope, ACME), (committed.globex.scope, GLOBEX), (ExitStack(), [])]
        for client, (scope, expected) in zip([first, second] * 3, turns * 2, strict=True):
            with scope, client.cursor() as cursor:
                cursor.execute(f"SELECT pg_backend_pid(), ARRAY({TITLES})")
                backend, seen = cursor.fetchone()
            backends.add(backend)
            assert seen == expected
        second.close()
    assert len(backends) == 1


def round_trips(work):
    connection.ensure_connection()
    pgconn = connection.connection.pgconn
    with tempfile.TemporaryFile() as trace:
        pgconn.trace(trace.fileno())
        try:
            work()
        finally:
            pgconn.untrace()
        trace.seek(0)
        return trace.read().count(b"ReadyForQuery")


def test_the_scope_costs_no_round_trip(live):
    for scope in (live.acme.scope, subtree_scope(live.acme.uuid), unscoped(reason="a test")):
        assert round_trips(scope(titles)) == 1
        assert round_trips(scope(lambda: Label.objects.filter(name="").update(name=""))) == 1
        assert round_trips(transaction.atomic(scope(titles))) == 3  # with BEGIN and COMMIT


def test_statements_that_cannot_run_in_a_transaction_still_run_in_a_scope(live):
    with live.acme.scope:
        sql("/* upkeep */ VACUUM testapp_label")
        sql(SQL("-- by name\nCREATE INDEX CONCURRENTLY by_name ON testapp_label (name)"))
        assert sql("SELECT to_regclass('by_name')::text") == ["by_name"]
        sql("DROP INDEX CONCURRENTLY by_name")
        with transaction.atomic():
            sql("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE")
            assert sql() == ACME


@pytest.mark.django_db(transaction=True, databases=["default", "replica"])
def test_async_queries_interleave_and_the_scope_follows_them_to_a_second_alias():
    async def read(company, alias):
        seen = []
        async with company.scope:
            async for order in Order.objects.using(alias).order_by("title").aiterator(chunk_size=1):
                await asyncio.sleep(0)
                seen.append((order.title, await Order.objects.using(alias).acount()))
                turns.append(company)
        return seen

    async def together():
        return await asyncio.gather(*(read(c, alias) for alias in connections for c in companies))

    companies, turns = [found("acme"), found("globex")], []
    expected = [[(title, 2) for title in owned] for owned in (ACME, GLOBEX)]
    assert async_to_sync(together)() == expected * 2
    assert turns[0] is not turns[1]
    with pytest.raises(NoTenantScope):
        Order.objects.using("replica").count()
    connections["replica"].close()
