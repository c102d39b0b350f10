import pickle

import pytest
from django.db import connection

from tests import cast as the_cast

from .stage import Stage, undone


@pytest.fixture(scope="module")
def stage(_cast_snapshot, django_db_blocker):
    """The cast is put in once for the module. Each test runs in a savepoint within that."""
    built, rows = _cast_snapshot
    with django_db_blocker.unblock(), undone():
        the_cast.insert(rows)
        ready = Stage(pickle.loads(built))
        connection.check_constraints()  # or each test would check the cast's again
        yield ready


@pytest.fixture
def cast(_cast_snapshot, stage, db):
    return pickle.loads(_cast_snapshot[0])
