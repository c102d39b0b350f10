"""Real commits, real connections and a real worker."""

import os
import subprocess
import sys
import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from django.db import connection, transaction
from procrastinate.contrib.django.models import ProcrastinateJob

from tenants.isolation import tenant_scope
from tenants.webhooks import services, tasks
from tests.config.deployment import ROOT, wait_until
from tests.effects import race
from tests.factories import OPERATOR

from .receivers import HOST, LOOPBACK
from .steps import deliveries, happen, stored, time_passes

pytestmark = pytest.mark.django_db(transaction=True)


def sql(statement):
    with connection.cursor() as cursor:
        cursor.execute(statement)
        return cursor.fetchall() if cursor.description else None


@pytest.fixture(autouse=True)
def empty_queue(transactional_db):
    """Django's flush leaves the queue's tables alone."""
    sql("DELETE FROM procrastinate_jobs; DELETE FROM procrastinate_periodic_defers")
    yield
    sql("DELETE FROM procrastinate_jobs; DELETE FROM procrastinate_workers")


@contextmanager
def worker():
    """Killed on leaving, without a chance to tidy up."""
    url = urlsplit(os.environ["DATABASE_URL"])._replace(path=f"/{connection.settings_dict['NAME']}")
    environment = {"DATABASE_URL": url.geturl(), "TENANTRY_WEBHOOK_ALLOWED_NETWORKS": LOOPBACK}
    command = [sys.executable, "manage.py", "procrastinate", "--skip-checks", "worker"]
    with subprocess.Popen(command, cwd=ROOT, env={**os.environ, **environment}) as process:
        try:
            yield
        finally:
            process.kill()


def test_a_worker_killed_mid_delivery_loses_nothing(cast, subscribe, receiver):
    webhook, killed = subscribe(url=receiver.url.replace(HOST, LOOPBACK)), threading.Event()
    receiver.answers = [204, lambda handler: killed.wait(90)]
    for number in range(3):
        happen(cast.acme, number=number)
    with worker():
        wait_until(lambda: len(receiver.requests) == 2)
    killed.set()
    assert [d.status for d in deliveries(webhook)] == ["delivered", "pending", "pending"]
    orphan = ProcrastinateJob.objects.filter(status="doing").get()

    # Two minutes pass.
    time_passes(minutes=2)
    sql("UPDATE procrastinate_workers SET last_heartbeat = last_heartbeat - interval '2 minutes'")
    sql("DELETE FROM procrastinate_periodic_defers")
    with worker():
        wait_until(lambda: {d.status for d in deliveries(webhook)} == {"delivered"})
        wait_until(lambda: ProcrastinateJob.objects.filter(pk=orphan.pk, status="succeeded"))
    received = [request.verified(webhook.new_secret)["data"] for request in receiver.requests]
    assert [data["number"] for data in received] == [0, 1, 1, 2]
    assert len({request.headers["webhook-id"] for request in receiver.requests}) == 3


def test_workers_at_once_send_each_event_once_and_in_order(cast, subscribe, receiver):
    webhook = subscribe()
    for number in range(4):
        happen(cast.acme, number=number)
    send = tenant_scope(cast.acme.tenant)(lambda: tasks.send_due(webhook_uuid=str(webhook.pk)))
    race(send, send, send)
    received = [request.verified(webhook.new_secret)["data"] for request in receiver.requests]
    assert [data["number"] for data in received] == [0, 1, 2, 3]


@pytest.mark.parametrize("order", [1, -1], ids=["event first", "removal first"])
def test_removing_a_webhook_fails_no_write_that_it_meets(cast, subscribe, order):
    webhook, begun = subscribe(), threading.Event()
    removal = {"actor": OPERATOR, "tenant": cast.acme.tenant, "uuid": webhook.pk}
    first, second = [lambda: happen(cast.acme), lambda: services.remove_webhook(**removal)][::order]
    blocked = "SELECT FROM pg_locks WHERE pg_backend_pid() = ANY (pg_blocking_pids(pid))"

    @transaction.atomic
    def lead():
        first()
        begun.set()
        wait_until(lambda: sql(f"SELECT 1 WHERE EXISTS ({blocked})"))

    race(lead, lambda: begun.wait(30) and second())
    assert (stored(webhook), deliveries(webhook)) == (None, [])
