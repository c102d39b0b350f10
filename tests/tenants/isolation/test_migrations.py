"""Each step also asserts, through the system checks, that every table and key is guarded."""

import pytest
from django.db import IntegrityError, connection

from tenants.isolation import unscoped

from .companies import sql
from .databases import conninfo, run
from .scratch import command, guarded_throughout

SHOP = """
class Tag(TenantModel):
    pass

class Shelf(TenantModel):
    id = models.AutoField(primary_key=True)
    code = models.CharField(max_length=5)
    tags = models.ManyToManyField(Tag)
    near = models.ManyToManyField("self")

class Fridge(Shelf):
    pass

class Item(TenantModel):
    shelf = TenantForeignKey(Shelf, models.CASCADE)
    spare = models.ForeignKey(Shelf, models.CASCADE, null=True, related_name="+")
"""
NOTE = """
class Note(TenantModel):
    text = models.TextField()
    other = models.BigIntegerField(null=True)
"""
TABLES = [f"scratch_{n}" for n in ("tag", "shelf", "fridge", "item", "shelf_tags", "shelf_near")]


def stock(scratch, shop):
    for scope in (scratch.a, scratch.b):
        with scope:
            fridge = shop.Fridge.objects.create(code="1")
            fridge.tags.add(shop.Tag.objects.create())
            fridge.near.add(fridge)
            shop.Item.objects.create(shelf=fridge, spare=fridge)


def assert_one_row_each(scratch, tables=TABLES):
    for table in tables:
        for scope in (scratch.a, scratch.b):
            with scope:
                assert sql(f"SELECT tenant_id FROM {table}") == [scope.tenant_uuid], table
        assert sql(f"SELECT 1 FROM {table}") == [], table


def notes(scratch):
    model = scratch.evolve(NOTE).Note
    return [scope(model.objects.create)(text="old") for scope in (scratch.a, scratch.b)]


def keys():
    return sql(
        "SELECT conrelid::regclass || ' ' || pg_get_constraintdef(oid) FROM pg_constraint "
        "WHERE contype = 'f' AND conrelid::regclass::text LIKE 'scratch%' ORDER BY 1"
    )


def test_column_and_key_types_change_and_change_back(scratch):
    stock(scratch, scratch.evolve(SHOP))
    before = keys()
    changed = SHOP.replace("AutoField", "BigAutoField").replace(
        "CharField(max_length=5)", "IntegerField()"
    )
    with guarded_throughout(*TABLES):
        scratch.evolve(changed)
        assert scratch.a(sql)("SELECT pg_typeof(shelf_id)::text FROM scratch_item") == ["bigint"]
        assert scratch.b(sql)("SELECT code FROM scratch_shelf") == [1]
        scratch.migrate("0001")
    assert keys() == before
    assert_one_row_each(scratch)


def test_a_key_changes_to_a_type_that_cannot_be_compared_with_the_old(scratch):
    stock(scratch, scratch.evolve(SHOP))
    before = keys()
    scratch.evolve(SHOP.replace("AutoField(", "CharField(max_length=9, "))
    assert keys() == before
    assert_one_row_each(scratch)


def test_models_and_fields_are_renamed_and_renamed_back(scratch):
    plain = SHOP.replace("class Fridge(Shelf):\n    pass", "Fridge = Shelf")
    stock(scratch, scratch.evolve(plain))
    before, tables = keys(), [table for table in TABLES if table != "scratch_fridge"]
    renamed = plain.replace("Shelf", "Rack")
    with guarded_throughout(*tables):
        scratch.evolve(renamed, answers=["y"])
        scratch.evolve(renamed.replace("shelf =", "rack =").replace("tags", "marks"), ["y", "y"])
        assert_one_row_each(scratch, ["scratch_rack", "scratch_rack_marks", "scratch_rack_near"])
        assert len(keys()) == len(before)
        scratch.migrate("0001")
    assert keys() == before
    assert_one_row_each(scratch, tables)


def test_references_join_tables_and_children_are_added_later_and_removed(scratch):
    first, second = notes(scratch)
    before = keys()
    grown = scratch.evolve(
        NOTE
        + "    reply_to = TenantForeignKey('self', models.CASCADE, null=True)\n"
        + "    pinned = models.OneToOneField('Memo', models.CASCADE, null=True, related_name='+')\n"
        + "class Memo(Note): pass\n"
        + "class Board(models.Model): notes = models.ManyToManyField(Note)\n"
    )
    board = grown.Board.objects.create()
    for scope, note in ((scratch.a, first), (scratch.b, second)):
        with scope:
            board.notes.add(note.pk)
            grown.Memo.objects.create(reply_to_id=note.pk)
    assert_one_row_each(scratch, ["scratch_memo", "scratch_board_notes"])
    with scratch.b, pytest.raises(IntegrityError):
        grown.Note.objects.create(reply_to_id=first.pk)
    scratch.migrate("0001")
    assert keys() == before


def test_a_reference_is_loosened_retargeted_and_dropped(scratch):
    source = NOTE + "class Tag(TenantModel): pass\nclass Pin(TenantModel): to = {}"
    for field, target in [
        ("models.ForeignKey(Note, models.CASCADE)", ["scratch_note"]),
        ("TenantForeignKey(Note, models.CASCADE)", ["scratch_note"]),
        ("TenantForeignKey(Tag, models.CASCADE)", ["scratch_tag"]),
        ("models.ForeignKey(Tag, models.CASCADE, db_constraint=False)", []),
    ]:
        scratch.evolve(source.format(field))
        composite = "SELECT confrelid::regclass::text FROM pg_constraint WHERE contype = 'f' "
        composite += "AND conrelid = 'scratch_pin'::regclass AND cardinality(conkey) = 2"
        assert sql(composite) == target


@pytest.mark.parametrize("atomic", [True, False])
def test_a_data_migration_reaches_every_tenant(scratch, atomic):
    notes(scratch)
    scratch.write(
        """
        migrations.AddField("note", "seen_with", models.ManyToManyField("scratch.note")),
        migrations.RunPython(backfill),
        migrations.RunSQL("UPDATE scratch_note SET text = text || '!'"),
        """,
        functions="""
        def backfill(apps, editor):
            for note in apps.get_model("scratch", "Note").objects.all():
                note.text = "new"
                note.save()
                note.seen_with.add(note)
        """,
        atomic=atomic,
    )
    scratch.migrate()
    for scope in (scratch.a, scratch.b):
        assert scope(sql)("SELECT text FROM scratch_note") == ["new!"]
    assert_one_row_each(scratch, ["scratch_note_seen_with"])


@pytest.mark.parametrize(
    ("field", "target"),
    [("TenantForeignKey", "missing"), ("TenantForeignKey", "foreign"), ("models.ForeignKey", "")],
)
def test_a_new_key_is_validated_against_every_tenants_rows(scratch, field, target):
    first, second = notes(scratch)
    point = scratch.b(lambda pk: sql("UPDATE scratch_note SET other = %s", [pk]))
    point(first.pk if target == "foreign" else 999)
    new = f"{field}('scratch.note', on_delete=models.CASCADE, null=True)"
    scratch.write(f"migrations.AlterField('note', 'other', {new})")
    with pytest.raises(IntegrityError, match="foreign key"):
        scratch.migrate()
    assert not connection.in_atomic_block
    point(second.pk)
    scratch.migrate()
    assert [key for key in keys() if "(tenant_id, other_id)" in key]


@pytest.mark.parametrize("atomic", [True, False])
def test_the_output_of_sqlmigrate_does_the_same_in_psql(scratch, postgres_bin, atomic):
    notes(scratch)
    scratch.write(
        """
        migrations.RunSQL("UPDATE scratch_note SET text = 'new';"),
        migrations.AddField("note", "seen_with", models.ManyToManyField("scratch.note")),
        """,
        atomic=atomic,
    )
    script = command("sqlmigrate", "scratch", "0002", no_color=True)
    database = conninfo(connection.settings_dict["NAME"])
    done = run(postgres_bin / "psql", "-X", "-vON_ERROR_STOP=1", database, stdin=script.encode())
    assert done.returncode == 0, done.stderr
    with unscoped(reason="a test"):
        assert sql("SELECT text FROM scratch_note") == ["new", "new"]
    assert sql("SELECT tenantry_is_guarded('scratch_note_seen_with'::regclass)") == [True]
    assert len([key for key in keys() if key.startswith("scratch_note_seen_with")]) == 4


def test_an_existing_app_is_adopted_by_one_tenant_and_released(scratch):
    shared = SHOP.replace("(TenantModel)", "(models.Model)").replace(
        "TenantForeignKey", "models.ForeignKey"
    )
    shop = scratch.evolve(shared)
    fridge = shop.Fridge.objects.create(code="1")
    fridge.tags.add(shop.Tag.objects.create())
    fridge.near.add(fridge)
    shop.Item.objects.create(shelf=fridge)
    before = keys()

    scratch.evolve(SHOP, answers=["1", repr(str(scratch.a.tenant_uuid))] * 3)
    for table in TABLES:
        count = f"SELECT count(*) FROM {table}"
        assert (scratch.a(sql)(count), scratch.b(sql)(count), sql(count)) == ([1], [0], [0])

    scratch.migrate("0001")
    assert [sql(f"SELECT count(*) FROM {table}") for table in TABLES] == [[1]] * len(TABLES)
    assert keys() == before


def test_a_table_of_several_tenants_is_adopted_in_two_migrations(scratch):
    note = scratch.evolve("class Note(models.Model): owner = models.UUIDField()").Note
    for scope in (scratch.a, scratch.b):
        note.objects.create(owner=scope.tenant_uuid)
    scratch.write(
        """
        migrations.AddField(
            "note", "tenant", models.ForeignKey("tenants.Tenant", models.PROTECT, null=True)
        ),
        migrations.RunSQL("UPDATE scratch_note SET tenant_id = owner", ""),
        """,
        after=[("tenants", "0001_initial")],
    )
    scratch.write('migrations.AlterField("note", "tenant", TenantField())')
    scratch.migrate()
    assert_one_row_each(scratch, ["scratch_note"])
    scratch.define("class Note(TenantModel): owner = models.UUIDField()")
    assert "No changes" in command("makemigrations", "scratch", check=True)
    scratch.migrate("0002")
    assert sql("SELECT count(*) FROM scratch_note") == [2]


def test_everything_is_reversed_and_applied_again(scratch):
    stock(scratch, scratch.evolve(SHOP))
    before = keys()
    command("migrate", "tenants", "zero")
    assert sql("SELECT proname FROM pg_proc WHERE proname LIKE 'tenantry%'") == []
    assert sql("SELECT relname FROM pg_class WHERE relname ~ '^(tenants|scratch)_'") == []
    scratch.migrate()
    assert keys() == before
    assert sql("SELECT name FROM tenants_tenant") == ["SYSTEM"]
