"""Engines that join ours to another."""

import sys
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace

import psycopg
import pytest
from django.db import transaction
from django.db.backends.postgresql import base, operations, schema

from tenants.isolation import NoTenantScope
from tenants.isolation.backend.base import DatabaseWrapper, DatabaseWrapperMixin
from tenants.isolation.checks import check_database, check_engine
from tests.testapp.models import Order

from .companies import ACME, titles
from .databases import connected


class Operations(operations.DatabaseOperations):
    pass


class SchemaEditor(schema.DatabaseSchemaEditor):
    pass


class Other(base.DatabaseWrapper):
    """Has parts of its own, as PostGIS does, and passes over its siblings' create_cursor()."""

    ops_class, SchemaEditorClass = Operations, SchemaEditor

    def create_cursor(self, name=None):
        return base.DatabaseWrapper.create_cursor(self, name)


OTHERS = {"own parts": Other}
if find_spec("django_prometheus"):  # it does not install beside the newest Django
    OTHERS["prometheus"] = import_module(
        "django_prometheus.db.backends.postgresql.base"
    ).DatabaseWrapper


@pytest.fixture
def engine(monkeypatch, db):
    @contextmanager
    def engine(*bases, NAME=None, **attributes):
        wrapper = type("DatabaseWrapper", bases, attributes)
        monkeypatch.setitem(sys.modules, "joined.base", SimpleNamespace(DatabaseWrapper=wrapper))
        with connected(ENGINE="joined", **({"NAME": NAME} if NAME else {})) as connection:
            yield connection

    return engine


@pytest.mark.parametrize("other", OTHERS.values(), ids=OTHERS)
@pytest.mark.parametrize("ours", [DatabaseWrapperMixin, DatabaseWrapper])
@pytest.mark.parametrize("order", [1, -1], ids=["first", "last"])
def test_the_scope_holds_in_either_order_of_bases(committed, engine, other, ours, order):
    with engine(*[ours, other][::order], NAME=committed.name) as connection:
        with committed.acme.scope:
            assert titles() == titles(Order.objects.iterator()) == ACME
            with transaction.atomic():
                assert titles(Order.objects.iterator(chunk_size=1)) == ACME
        with pytest.raises(NoTenantScope):
            Order.objects.count()
        assert (check_engine(), list(connection.unscoped_cursors())) == ([], [])
        assert isinstance(connection.ops, other.ops_class)
        assert isinstance(connection.schema_editor(), other.SchemaEditorClass)


@pytest.mark.parametrize("order", [1, -1], ids=["first", "last"])
def test_a_joined_engine_guards_the_tables_that_it_makes(scratch, engine, order):
    with engine(*[DatabaseWrapperMixin, Other][::order]):
        notes = scratch.evolve("class Note(TenantModel): pass").Note.objects
        scratch.a(notes.create)()
        assert [scope(notes.count)() for scope in (scratch.a, scratch.b)] == [1, 0]


def test_an_engine_that_sets_parts_of_its_own_afterwards_fails_a_check(engine):
    with engine(DatabaseWrapperMixin) as connection:
        assert check_engine() == []
        connection.ops.compiler_module = "django.db.models.sql.compiler"
        connection.ops._cache = None
        assert [(e.id, e.msg.split()[-1]) for e in check_engine()] == [
            ("tenantry.E012", "compilers.")
        ]
        connection.ops, connection.SchemaEditorClass = Operations(connection), SchemaEditor
        assert [error.msg.split()[-1] for error in check_engine()] == ["editor.", "operations."]


def test_an_engine_whose_cursors_lose_the_scope_fails_a_check(engine):
    def chunked_cursor(self):
        return psycopg.ServerCursor(self.connection, "bare")

    with engine(DatabaseWrapperMixin, chunked_cursor=chunked_cursor):
        [error] = check_database(databases=["default"])
    assert (error.id, error.msg.endswith("named cursors.")) == ("tenantry.E012", True)
