import pytest
from asgiref.sync import async_to_sync
from django.db import connection
from procrastinate.contrib.django.models import ProcrastinateJob

from tenants import tasks


def sql(statement, *values):
    with connection.cursor() as cursor:
        cursor.execute(statement, values)
        return cursor.fetchone()[0]


def job(name, status, *, silent=None, attempts=0, twin=None, days_old=0):
    """`silent` is how many seconds ago its worker was last heard of."""
    heard = "INSERT INTO procrastinate_workers VALUES (DEFAULT, now() - %s * interval '1s')"
    worker = None if silent is None else sql(f"{heard} RETURNING id", silent)
    number = sql(
        "INSERT INTO procrastinate_jobs (queue_name, task_name, status, worker_id, attempts, "
        "queueing_lock) VALUES ('upkeep', %s, %s, %s, %s, %s) RETURNING id",
        *(name, status, worker, attempts, twin),
    )
    sql(
        "INSERT INTO procrastinate_events (job_id, type, at) "
        "VALUES (%s, 'started', now() - %s * interval '1 day') RETURNING id",
        *(number, days_old),
    )


def after(task):
    async_to_sync(task.func)(timestamp=0)
    jobs = ProcrastinateJob.objects.filter(queue_name="upkeep")
    return dict(jobs.values_list("task_name", "status"))


@pytest.fixture
def autocommit(transactional_db):
    yield
    with connection.cursor() as cursor:
        cursor.execute("DELETE FROM procrastinate_jobs; DELETE FROM procrastinate_workers")


def test_only_the_jobs_of_a_silent_worker_are_retried(autocommit):
    job("busy", "doing", silent=5)
    job("orphan", "doing", silent=90)
    job("of a forgotten worker", "doing")
    job("deadly", "doing", silent=90, attempts=tasks.MAX_STALLED_ATTEMPTS)
    job("superseded", "doing", silent=90, twin="x")
    job("twin", "todo", twin="x")
    assert after(tasks.retry_stalled_jobs) == {
        "busy": "doing",
        **dict.fromkeys(["orphan", "of a forgotten worker", "twin"], "todo"),
        **dict.fromkeys(["deadly", "superseded"], "failed"),
    }


def test_only_jobs_that_finished_long_ago_are_forgotten(db):
    for status in ("succeeded", "failed", "cancelled", "aborted", "doing", "todo"):
        job(status, status, days_old=8)
    job("recent", "succeeded", days_old=6)
    assert set(after(tasks.forget_finished_jobs)) == {"doing", "todo", "recent"}
