import threading

import pytest
from django.db import connection, connections, transaction
from procrastinate.contrib.django import app

from tenants.isolation import NoTenantScope, current_tenant, unscoped
from tenants.jobs import tenant_job
from tenants.models import Tenant

from .isolation.companies import ACME, GLOBEX, sql, titles

QUEUE = "isolation"
runs = []


@tenant_job(queue=QUEUE)
def report(fail=False):
    runs.append(titles())
    if fail:
        raise ConnectionError


@tenant_job(queue=QUEUE, pass_context=True)
async def introduce(context):
    runs.append((current_tenant().name, context.job.queue))


def work():
    """Run a real worker until the queue is empty, without waiting out a retry's delay."""

    def worker():
        with app.replace_connector(app.connector.get_worker_connector()):
            app.run_worker(
                queues=[QUEUE], wait=False, listen_notify=False, install_signal_handlers=False
            )
        connections.close_all()

    sql("UPDATE procrastinate_jobs SET scheduled_at = NULL WHERE queue_name = %s", [QUEUE])
    thread = threading.Thread(target=worker)
    thread.start()
    thread.join(60)
    return states()


def states():
    query = "SELECT status::text FROM procrastinate_jobs WHERE queue_name = %s ORDER BY id"
    return sql(query, [QUEUE])


@pytest.fixture(autouse=True)
def queue(live):
    yield
    runs.clear()
    sql("DELETE FROM procrastinate_jobs")
    Tenant.objects.update(status="active")
    assert not connection.in_atomic_block


def test_each_job_runs_as_the_tenant_that_queued_it(live):
    live.acme.scope(report.defer)()
    live.globex.scope(report.defer)()
    live.globex.scope(introduce.defer)()
    report.defer_each([(live.acme.uuid, {})])
    assert work() == ["succeeded"] * 4
    assert runs == [ACME, GLOBEX, ("globex works", QUEUE), ACME]


@pytest.mark.parametrize("status", ["suspended", "deleted"])
def test_a_job_is_retried_as_its_tenant_and_refused_once_that_is_not_active(live, status):
    live.acme.scope(report.defer)(fail=True)
    assert work() == work() == ["todo"]
    assert runs == [ACME, ACME]
    Tenant.objects.filter(pk=live.acme.uuid).update(status=status)
    live.globex.scope(report.defer)()
    assert work() == ["failed", "succeeded"]
    assert runs == [ACME, ACME, GLOBEX]


def test_a_job_commits_with_its_transaction(live):
    with live.acme.scope:
        with transaction.atomic():
            report.defer()
            transaction.set_rollback(True)
        assert states() == []
        with transaction.atomic():
            report.defer()
    assert states() == ["todo"]


def test_a_job_needs_one_tenant():
    for defer in (report.defer, unscoped(reason="a test")(report.defer)):
        with pytest.raises(NoTenantScope, match="report"):
            defer()
    assert states() == []
    with pytest.raises(TypeError, match="tenant_uuid"):
        tenant_job()(lambda tenant_uuid: None)
