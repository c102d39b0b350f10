from types import SimpleNamespace

import pytest
from django.db import connection

from .companies import found
from .databases import connected, copy_database, database


@pytest.fixture
def acme(db):
    return found("acme")


@pytest.fixture
def globex(db):
    return found("globex")


@pytest.fixture(scope="package")
def committed(django_db_setup, django_db_blocker, postgres_bin):
    """A copy of the test database in which Acme and Globex are committed. Leave them unchanged."""
    with database() as name:
        copy_database(postgres_bin, connection.settings_dict["NAME"], name)
        with django_db_blocker.unblock(), connected(NAME=name):
            both = SimpleNamespace(name=name, acme=found("acme"), globex=found("globex"))
        yield both


@pytest.fixture
def live(committed, db):
    """Runs the test in that copy, outside any transaction."""
    with connected(NAME=committed.name):
        yield committed
