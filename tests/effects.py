"""Looking at what a request did."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from django.db import connection, connections
from procrastinate.contrib.django import app
from procrastinate.contrib.django.models import ProcrastinateJob

from tenants.isolation import tenant_scope, unscoped
from tenants.models import Event

# A refused request may leave these: its entry in the log, its count, its token's last use.
_BYSTANDERS = ("tenants_ratewindow", "tenantry_cache", "django_", "auth_permission")
_IGNORED = {"tenants_event": "WHERE type <> 'TenantEnteredEvent'"}


def events(tenant, type=None):
    """A tenant's log, oldest first."""
    with tenant_scope(tenant):
        log = Event.objects.order_by("id")
        return list(log.filter(type=type) if type else log)


def run_jobs():
    """Run what is queued, here and now. tests/tenants/test_jobs.py covers the real worker."""
    while job := ProcrastinateJob.objects.filter(status="todo").order_by("id").first():
        with connection.cursor() as cursor:
            cursor.execute("DELETE FROM procrastinate_jobs WHERE id = %s", [job.id])
        app.tasks[job.task_name](**job.args)


def link_in(message):
    """The path of the one link in a mail."""
    (path,) = re.findall(r"http://[^/\s]+(/\S*)", message.body)
    return path


def everything():
    """A digest of each table."""
    tables = [t for t in connection.introspection.table_names() if not t.startswith(_BYSTANDERS)]
    query = " UNION ALL ".join(
        f"SELECT '{table}', sum(hashtext((to_jsonb(t) - 'last_used_at' - 'last_login')::text)) "
        f"FROM {table} t {_IGNORED.get(table, '')}"
        for table in tables
    )
    with unscoped(reason="comparing every row"), connection.cursor() as cursor:
        cursor.execute(query)
        return dict(cursor.fetchall())


@contextmanager
def nothing_changes():
    before = everything()
    yield
    assert everything() == before


def race(*calls):
    """Run the calls at once, each on a connection of its own, and return their results."""
    start = threading.Barrier(len(calls))

    def run(call):
        try:
            connection.ensure_connection()
            start.wait(timeout=30)
            return call()
        finally:
            connections.close_all()

    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(run, calls))
