"""What the table's thousands of requests share, so that each costs little more than its view."""

from contextlib import contextmanager

from django.conf import settings
from django.db import connection, transaction
from django.test import Client
from django.test.client import ClientHandler

from tests.clients import Api
from tests.effects import everything

from .table import CALLERS, PEOPLE, caller

_WRITES = """
    SELECT sum(pg_stat_get_xact_tuples_inserted(oid) + pg_stat_get_xact_tuples_updated(oid)
               + pg_stat_get_xact_tuples_deleted(oid))
    FROM pg_class WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace
"""


class Stage:
    """A session and a token for each caller, and one stack of middleware for all of them."""

    def __init__(self, cast):
        self.handler = ClientHandler(enforce_csrf_checks=False)
        self.tokens = {name: caller(cast, name).token for name in CALLERS}
        self.sessions = {
            name: caller(cast, name).signed_in().cookies[settings.SESSION_COOKIE_NAME].value
            for name in PEOPLE
        }
        for token in self.tokens.values():
            Api(token).read("/api/permissions")  # a token's first use is a write

    def client(self, name, row):
        client = Client() if row.page else Api(self.tokens.get(name))
        if row.page and name in self.sessions:
            client.cookies[settings.SESSION_COOKIE_NAME] = self.sessions[name]
        client.handler = self.handler
        return client


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


@contextmanager
def unchanged():
    """`nothing_changes`, which compares the tables only if PostgreSQL has counted a write."""
    with undone():
        before = _writes()
        yield
        after = everything() if _writes() != before else None
    assert after is None or after == everything()


def _writes():
    with connection.cursor() as cursor:
        cursor.execute(_WRITES)
        return cursor.fetchone()[0]
