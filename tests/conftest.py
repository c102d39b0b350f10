import pickle

import pytest
from django.apps import apps
from django.db import connection, connections, transaction
from django.db.models.signals import post_migrate
from django.dispatch import receiver

from tenants.isolation import unscoped

from . import cast as the_cast

# Written by triggers or by migrate, or of no interest afterwards.
_NOT_COPIED = ("tenants_closure", "auth_permission", "django_", "procrastinate_")


@receiver(post_migrate, sender=apps.get_app_config("tenants"))
def _finish_the_flush(using, **arguments):
    """Django flushes only the tables of managed models, and then sends this signal."""
    if "plan" not in arguments:
        with connections[using].cursor() as cursor:
            present = connections[using].introspection.table_names(cursor)
            for table in {"procrastinate_jobs", "tenantry_cache"}.intersection(present):
                cursor.execute(f"TRUNCATE {table} CASCADE")


@pytest.fixture(scope="session")
def _cast_snapshot(django_db_setup, django_db_blocker):
    """The cast is built once through the services. Each test gets a copy of its rows."""
    with django_db_blocker.unblock(), transaction.atomic():
        built = the_cast.build()
        rows = {}
        with unscoped(reason="copying the cast"), connection.cursor() as cursor:
            for table in sorted(connection.introspection.table_names()):
                if not table.startswith(_NOT_COPIED):
                    cursor.execute(f"SELECT json_agg(t)::text FROM {table} t")
                    rows[table] = cursor.fetchone()[0]
        transaction.set_rollback(True)
    return pickle.dumps(built), {table: text for table, text in rows.items() if text}


@pytest.fixture
def cast(_cast_snapshot, db):
    """See tests/cast.py. For real commits, mark the test `django_db(transaction=True)`."""
    built, rows = _cast_snapshot
    the_cast.insert(rows)
    return pickle.loads(built)
