import json
from uuid import UUID

import pytest
from django.core.management.sql import emit_post_migrate_signal
from django.db import IntegrityError, connection
from django.test import TransactionTestCase

from tenants.isolation import WrongTenant, subtree_scope, tenant_scope, unscoped
from tenants.isolation.checks import check_database
from tenants.models import Closure, Tenant
from tests.testapp.models import Label, OrderLine

from .companies import ACME, GLOBEX, found, refused, sql, titles
from .databases import connected, conninfo, copy_database, database, run
from .scratch import command

TABLES = ["customer", "label", "order", "orderline", "rushorder"]


@unscoped(reason="a test")
def contents():
    rows = {table: sql(f"SELECT t::text FROM testapp_{table} t ORDER BY 1") for table in TABLES}
    # Django writes a join table's rows anew, so their ids do not come back.
    links = sql("SELECT (tenant_id, order_id, label_id)::text FROM testapp_order_labels ORDER BY 1")
    paths = Closure.objects.values_list("ancestor", "descendant", "depth", "barrier")
    return rows, links, set(paths), sql("SELECT count(*) FROM tenants_event")


@pytest.fixture
def load(tmp_path):
    def load(rows):
        path = tmp_path / "fixture.json"
        path.write_text(rows if isinstance(rows, str) else json.dumps(rows))
        command("loaddata", str(path))

    return load


@pytest.fixture
def family(db):
    """A parent, and a child that sorts before it."""
    parent = found("acme", uuid=UUID(int=2**127))
    found("globex", uuid=UUID(int=2**126), parent=parent.tenant)
    return parent


def empty_the_database():
    connection.check_constraints()
    command("flush", interactive=False, inhibit_post_migrate=True, reset_sequences=False)
    assert not Tenant.objects.exists()


def test_pg_dump_restores_every_tenant_with_its_guards(live, postgres_bin):
    before = contents()
    with database() as name:
        copy_database(postgres_bin, conninfo(live.name), conninfo(name))
        with connected(NAME=name):
            assert contents() == before
            assert check_database(databases=["default"]) == []
            assert (live.acme.scope(sql)(), live.globex.scope(sql)(), sql()) == (ACME, GLOBEX, [])


@pytest.mark.parametrize(
    ("options", "complaint"),
    [([], b"row-level security"), (["--enable-row-security"], b"PGOPTIONS")],
)
def test_pg_dump_with_no_scope_fails_loudly(committed, postgres_bin, options, complaint):
    dump = run(postgres_bin / "pg_dump", "--data-only", *options, conninfo(committed.name))
    assert dump.returncode != 0
    assert complaint in dump.stderr


def test_dumpdata_and_loaddata_carry_every_tenant(family, load):
    before, dumped = contents(), command("dumpdata")
    empty_the_database()
    load(dumped)
    assert contents() == before
    with subtree_scope(family.uuid):
        assert titles() == ACME + GLOBEX


def test_a_whole_dump_loads_into_a_database_that_was_just_migrated(family, load):
    before = contents()
    dumped = command("dumpdata", "--exclude=contenttypes", "--exclude=auth.Permission")
    empty_the_database()
    emit_post_migrate_signal(verbosity=0, interactive=False, db="default")
    load(dumped)
    assert contents() == before


def test_a_test_database_is_saved_and_restored_whole(family):
    before, saved = contents(), connection.creation.serialize_db_to_string()
    empty_the_database()
    connection.creation.deserialize_db_from_string(saved)
    assert contents() == before


def test_a_test_database_is_restored_over_the_rows_that_it_was_saved_from(family):
    """As for the first test with `serialized_rollback`, before anything has been flushed."""
    before = contents()
    connection.creation.deserialize_db_from_string(connection.creation.serialize_db_to_string())
    assert contents() == before


def test_an_event_that_is_stored_already_loads_unless_it_differs(acme, load):
    before, events = contents(), json.loads(command("dumpdata", "tenants.Event"))
    load(events)
    assert contents() == before
    events[0]["fields"]["type"] = "ForgedEvent"
    refused(IntegrityError, lambda: load(events), match="append-only")


def test_tenants_can_be_made_in_a_test_that_resets_the_sequences(scratch):
    note = scratch.evolve("class Note(TenantModel): pass").Note
    scratch.a(note.objects.create)()
    scratch.a(note.objects.all().delete)()
    command("migrate")
    TransactionTestCase._reset_sequences("default")
    with tenant_scope(Tenant.objects.create(name="c", name_key="c")):
        assert note.objects.create().pk == 1


def test_a_fixture_with_a_tenant_whose_parent_is_missing_is_refused(db, load):
    fields = {"name": "lost", "name_key": "lost", "parent": str(UUID(int=9))}
    fields["updated_at"] = "2026-01-01T00:00:00Z"
    with pytest.raises(IntegrityError, match="descend from the system tenant"):
        load([{"model": "tenants.tenant", "pk": str(UUID(int=8)), "fields": fields}])


def test_in_a_scope_dumpdata_holds_one_tenants_rows(acme, globex):
    with acme.scope:
        dumped = command("dumpdata", "testapp")
    assert "acme rush" in dumped
    assert "globex" not in dumped


def test_in_a_scope_loaddata_writes_one_tenant_and_spares_the_sequences(acme, globex, load):
    with globex.scope:
        Label.objects.bulk_create(Label(name="more") for _ in range(3))
    with acme.scope:
        load([{"model": "testapp.label", "pk": acme.label.pk, "fields": {"name": "loaded"}}])
        assert Label.objects.get().name == "loaded"
        theirs = {"model": "testapp.label", "fields": {"name": "x", "tenant": str(globex.uuid)}}
        refused(WrongTenant, lambda: load([theirs]))
        assert Label.objects.create(name="next").pk > globex.label.pk + 3
        assert sql("SELECT count(*) FROM testapp_label") == [2]


def test_the_output_of_sqlsequencereset_counts_every_tenants_rows(live, postgres_bin):
    script = command("sqlsequencereset", "testapp", no_color=True).encode()
    done = run(postgres_bin / "psql", "-X", "-vON_ERROR_STOP=1", conninfo(live.name), stdin=script)
    assert done.returncode == 0, done.stderr
    sequence = f"pg_get_serial_sequence('{OrderLine._meta.db_table}', 'id')"
    assert sql(f"SELECT nextval({sequence})") == [live.globex.line.pk + 1]
