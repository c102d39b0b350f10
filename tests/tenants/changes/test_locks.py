"""One lock serves the installation, so no tenant may keep the others waiting on it."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from django.db import connection, connections, transaction

from bridges.signals import stakeholder_left
from identities import services
from tenants.changes import Lock, take_lock
from tests.effects import nothing_changes
from tests.identities.admin.test_access import let_in, page, rows

WAITING = "SELECT FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"


def elsewhere(pool, call, *arguments, **keywords):
    def run():
        try:
            return call(*arguments, **keywords)
        finally:
            connections.close_all()

    return pool.submit(run)


def until_someone_waits():
    for _ in range(3000):
        with connection.cursor() as cursor:
            cursor.execute(WAITING)
            if cursor.rowcount:
                return
        time.sleep(0.01)
    pytest.fail("Nobody waits for the lock.")


@pytest.mark.django_db(transaction=True)
def test_a_long_change_holds_up_only_those_who_close_a_way_in(cast):
    acme, globex = cast.acme, cast.globex
    removal = acme.url(f"/identities/{acme.member.identity.pk}")
    with ThreadPoolExecutor(2) as pool, transaction.atomic():
        take_lock(Lock.TENANT, cast.decoy.tenant)
        refused = elsewhere(pool, cast.stranger.api.send, "DELETE", removal)
        assert refused.result(20).status_code == 403
        closing = elsewhere(pool, acme.admin.api.send, "DELETE", removal)
        until_someone_waits()
        caller = {"actor": globex.admin.actor, "tenant": globex.tenant}
        assert elsewhere(pool, services.create_group, **caller, name="Sales").result(20)
        assert not closing.done()
    assert closing.result().status_code == 204


def test_the_closing_lock_leaves_the_projects_own_timeout(db):
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL lock_timeout = '7s'")
        take_lock(Lock.CLOSING, None)
        cursor.execute("SHOW lock_timeout")
        assert cursor.fetchone() == ("7s",)


@contextmanager
def slowed_by(statements):
    def dawdle(**kwargs):
        with connection.cursor() as cursor:
            for statement in statements:
                cursor.execute(statement)

    stakeholder_left.connect(dawdle)
    try:
        yield
    finally:
        stakeholder_left.disconnect(dawdle)


@pytest.mark.parametrize(
    "statements", [["SELECT pg_sleep(20)"], ["SELECT pg_sleep(0.02)"] * 1000], ids=["one", "many"]
)
def test_a_long_rehearsal_is_given_up_and_does_not_block_the_change(cast, settings, statements):
    settings.TENANTRY_PREVIEW_SECONDS = 0.2
    client, path = cast.globex.admin.signed_in(), page(cast.globex, "bridge-leave", cast.bridge.pk)
    with slowed_by(statements), nothing_changes():
        assert "would take too long" in client.get(path).text
    assert client.post(path).status_code == 302
    cast.globex.member.api.expect(403, "GET", cast.bridge.url())


def test_rehearsals_are_rationed_and_a_tick_is_never_dropped(cast, settings):
    settings.TENANTRY_RATES = {"access-preview": (1, 600)}
    ticked, _ = let_in(cast.acme, cast.agency.admin, "guest@example.test")
    client, path = cast.acme.admin.signed_in(), page(cast.acme, "trust-end", cast.agency.pk)
    assert rows(client.get(path))
    assert "many previews" in client.get(path).text
    with nothing_changes():
        assert client.post(path, {"remove_admitted": [ticked]}).status_code == 503
    assert client.post(path).status_code == 302
