"""Lists in the shapes that organisations publish, imported by the command as they are."""

import io
import json

import pytest
from django.core.management import CommandError, call_command
from django.db import transaction

from tenants.errors import Invalid, RateLimited
from tenants.importing import ImportRefused, import_tenants, rate_limits
from tenants.models import Tenant
from tenants.services import delete_tenant, move_tenant, update_tenant
from tests.effects import nothing_changes
from tests.factories import OPERATOR, TenantFactory

TREE = {("Town Hall", "SYSTEM"), ("Parks", "Town Hall")}
OFFICES = "name,parent\nParks,\nRoads,\nWater,\n" + "\n".join(
    f"Audit Office,{parent}" for parent in ("Parks", "Roads", "Water")
)
BY_ID = "id,name,parent\n1,Parks,\n2,Roads,\n3,Audit,1\n4,Audit,2\n5,Audit,2\n6,Desk,5"


@pytest.fixture
def command(db, tmp_path):
    def call(content, *arguments):
        (path := tmp_path / "list.csv").write_text(content)
        call_command("import_tenants", path, *arguments, "--json", stdout=(out := io.StringIO()))
        return json.loads(out.getvalue())

    return call


def run(content, by=None, **options):
    caller = {"actor": by.admin.actor, "tenant": by.tenant} if by else {"actor": OPERATOR}
    return import_tenants(file=io.BytesIO(content.encode()), **caller, **options)


def errors(content, by=None, **options):
    with nothing_changes(), pytest.raises(ImportRefused) as refusal:
        run(content, by, **options)
    return refusal.value.errors


def tree():
    return set(Tenant.objects.exclude(parent=None).values_list("name", "parent__name"))


@pytest.mark.parametrize(
    ("content", "arguments"),
    [
        ("Account Name,Parent Account\nParks,Town Hall\nTown Hall,", []),
        ("Our list\n\nCompany;Reports to\nParks;Town Hall\nTown Hall;", []),
        ("Who,Under\nParks,Town Hall\nTown Hall,", ["--column=name=who", "--column=parent=Under"]),
        ("name,reports_to\nParks,Town Hall\nTown Hall,", ["--column", "parent=reports_to"]),
        ("slug,name,parent\np,Parks,th\nth,Town Hall,", ["--key", "slug"]),
        ("id,name,parent_id\na,Parks,A\nA,Town Hall,A", ["--key", "id"]),
        (",id,name,parent_id\n0,2,Parks,1.0\n1,1,Town Hall,0", ["--key", "id"]),
        ("id,Body,parent,note\n1,Town Hall,,Name\n2,Parks,1,", ["--key", "id"]),
        ("id,name,parent\n2,Parks,Town Hall\n1,Town Hall,", ["--key=id", "--create-parents"]),
        ('name,parent\nParks,Town Hall\n"Town \r\n Hall",', []),
        ('name,parent\nParks,"Town\nHall"\nTown\tHall,', []),
        ("name,parent\nTown Hall,Town Hall\nParks,Town Hall", []),
        ("name,parent\nTown Hall,NULL\nParks,Town Hall; County", []),
        ('"Agency\nname","Year\nfounded",parent\nTown Hall,1900,\nParks,,Town Hall', []),
        ("name,parent\nParks,Town Hall", ["--create-parents"]),
    ],
)
def test_a_list_becomes_a_tree_once(command, content, arguments):
    command(content, *arguments)
    assert tree() == TREE
    with nothing_changes():
        assert command(content, *arguments)["created"] == []


def test_unknown_headings_are_listed(command):
    with pytest.raises(CommandError, match=r"seem to be: Who, Kind\. .*--column name="):
        command("Who,Kind\nParks,Agency")
    with pytest.raises(CommandError, match=r"no column 'Up' for parent\. It has: name, Kind"):
        command("name,Kind\nParks,Agency", "--column", "parent=Up")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--column", "name"], "FIELD=HEADING"),
        (["--column", "colour=name"], "'colour' is not one of the fields"),
        (["--column", "name=name", "--column", "parent=name"], "cannot hold both"),
        (["--key", "parent"], "cannot be each row's own key"),
        (["--key", "id"], "no column 'id' for key"),
    ],
)
def test_a_wrong_option_is_named(command, arguments, cause):
    with pytest.raises(CommandError, match=cause):
        command("name,parent\nParks,", *arguments)


@pytest.mark.parametrize("heading", ["reports_to", "Overseer"])
def test_a_file_in_our_terms_stays_flat_and_is_told_so(command, heading):
    notes = command(f"name,{heading}\nParks,Town Hall\nTown Hall,")["notes"]
    assert tree() == {("Parks", "SYSTEM"), ("Town Hall", "SYSTEM")}
    assert notes[-1]["message"].startswith("No parent column was found")
    assert f"--column parent={heading}" in notes[-1]["message"]


def test_an_administrator_is_never_guessed(command):
    content = "Company,Email,Private\nParks,ann@example.test,yes"
    (guessed,) = command(content, "--dry-run")["created"]
    assert guessed["attributes"] == {"Email": "ann@example.test", "Private": "yes"}
    (told,) = command(content, "--column=admin_email=Email", "--column=self_managed=Private")[
        "created"
    ]
    assert (told["attributes"], told["selfManaged"]) == ({}, True)


def test_a_display_name_comes_from_a_column_only_when_asked(command):
    content = "name,display_name\nparks-1,Parks"
    assert command(content, "--dry-run")["created"][0]["displayName"] == "parks-1"
    assert (
        command(content, "--column=display_name=display_name")["created"][0]["displayName"]
        == "Parks"
    )


@pytest.mark.parametrize("create_parents", [False, True])
def test_parents_that_are_another_columns_values_get_one_error_that_says_so(db, create_parents):
    content = "slug,name,parent\nth,Town Hall,\np,Parks,th\nr,Roads,th\nl,Lawns,p"
    (error,) = errors(content, create_parents=create_parents)
    assert "--key slug" in error.message


def test_a_missing_parent_is_one_error(db):
    (error,) = errors("name,parent\nParks,Town Hall\nRoads,town hall\nLawns,Parks")
    assert (error.row, error.code) == (2, "unknown-parent")
    assert "1 more row names it" in error.message


def test_a_parent_out_of_reach_is_neither_created_nor_used(cast):
    for parent, code in (("Decoy", "name-taken"), (cast.decoy.pk, "unknown-parent")):
        found = errors(f"name,parent\nParks,{parent}", cast.acme, create_parents=True)
        assert [error.code for error in found] == [code]
    report = run("name,parent\nParks,Decoy", cast.acme, create_parents=True, share_names=True)
    assert [t.parent.display_name for t in report.created] == ["Acme", "Decoy"]
    assert not cast.decoy.tenant.children.exists()


def test_a_name_may_repeat_under_different_parents(db):
    planned = {tenant.name for tenant in run(OFFICES, dry_run=True).created}
    header, *rows = OFFICES.splitlines()
    assert {t.name for t in run("\n".join([header, *reversed(rows)])).created} == planned
    offices = Tenant.objects.filter(display_name="Audit Office")
    assert sorted(office.parent.name for office in offices) == ["Parks", "Roads", "Water"]
    update_tenant(actor=OPERATOR, tenant=offices.get(parent__name="Parks"), name="parks-audit")
    update_tenant(actor=OPERATOR, tenant=offices.get(parent__name="Roads"), display_name="Audits")
    with nothing_changes():
        assert str(run(OFFICES)) == "Created 0 tenants. 6 exist already."
        assert str(run("name,parent\nAudit Office,Water")) == "Created 0 tenants. 1 exists already."


def test_a_longer_file_finds_the_tenant_whose_name_was_alone_before(db):
    run("name,parent\nParks,\nAudit Office,Parks")
    assert str(run(OFFICES)) == "Created 4 tenants. 2 exist already."


def test_namesakes_need_a_key_to_be_parents_or_siblings(db):
    found = errors(OFFICES + "\nDesk,Audit Office\nAudit Office,Parks")
    assert [(e.row, e.code) for e in found] == [(8, "ambiguous-parent"), (9, "duplicate-row")]
    run(BY_ID, key="id")
    assert Tenant.objects.get(name="Desk").parent.attributes == {"id": "5"}
    with nothing_changes():
        assert len(run(BY_ID, key="id").existing) == 6
    assert [(e.row, e.code) for e in errors(BY_ID + "\n6,Other,1", key="id")] == [
        (8, "duplicate-row")
    ]


@pytest.mark.parametrize("key", ["4", "6"])
def test_a_tenant_that_has_moved_is_not_created_again(db, key):
    run(BY_ID, key="id")
    moved, parks = (Tenant.objects.get(attributes__id=each) for each in (key, "1"))
    move_tenant(actor=OPERATOR, tenant=moved, parent=parks)
    (error,) = errors(BY_ID, key="id")
    assert "exists under another parent" in error.message


def test_the_missing_key_is_the_only_error(cast):
    run(BY_ID, cast.decoy, key="id")
    (error,) = errors(BY_ID, cast.globex)
    assert "--key id" in error.message


@pytest.mark.parametrize(
    ("changed", "rows"),
    [
        (BY_ID.replace("Desk", "Counter"), [7]),
        (BY_ID.replace("6,Desk", "7,Desk"), [7]),
        ("id,name,parent\n1,Fire,\n2,Parks,\n3,Roads,", [3, 4]),
    ],
)
def test_a_renamed_or_renumbered_row_becomes_a_second_tenant_only_when_asked(db, changed, rows):
    run(BY_ID, key="id")
    assert [(e.row, e.code) for e in errors(changed, key="id")] == [
        (row, "changed-row") for row in rows
    ]
    assert run(changed, key="id", share_names=True).created


def test_another_list_may_use_the_same_keys_and_a_list_may_gain_a_namesake(db):
    run(BY_ID, key="id")
    assert len(run("id,name,parent\n1,Fire,\n2,Station,1", key="id").created) == 2
    (new,) = run(BY_ID.replace("\n", "\n7,Audit,2\n", 1), key="id").created
    assert (new.attributes, new.parent.name) == ({"id": "7"}, "Roads")


def test_a_row_is_not_matched_to_one_of_several_namesakes_by_chance(db):
    run(BY_ID, key="id")
    content = "name,parent\nRoads,\nAudit,Roads\nChair,Audit"
    assert [(e.row, e.code) for e in errors(content)] == [(3, "ambiguous-row")]
    gone = Tenant.objects.get(attributes__id="4")
    delete_tenant(actor=OPERATOR, tenant=gone, confirm=gone.name)
    assert run(content).created[0].parent.attributes == {"id": "5"}


def test_a_row_that_names_itself_and_another_row_is_pointed_out(db):
    report = run("name,parent\nTown Hall,Town Hall\nParks,Town Hall\nParks,Parks")
    assert [note.row for note in report.notes if note.code == "own-parent"] == [4]


def test_a_wrapped_name_is_joined_but_swallowed_rows_are_not(db):
    report = run('name,parent,plan\n"Parks, Lawns\nand Trees",,')
    assert report.created[0].name == "Parks, Lawns and Trees"
    assert [(note.row, note.code) for note in report.notes][1:] == [(2, "lines-joined")]
    (error,) = errors('name,parent,plan\n"Roads,,\nWater",,')
    assert "a line break" in error.message


def test_the_same_names_count_once_while_a_mapping_is_corrected(cast, settings):
    settings.TENANTRY_RATES = {"imported-row": (6, 60)}
    errors(BY_ID, cast.acme)
    run(BY_ID, cast.acme, key="id", dry_run=True, create_parents=True)
    assert len(run(BY_ID, cast.acme, key="id").created) == 6
    # Other names, other parents to create, and more tenants of the same names.
    for options in ({"columns": {"name": "id"}}, {"create_parents": True}):
        with pytest.raises(RateLimited):
            run(BY_ID, cast.acme, dry_run=True, **options)
    with nothing_changes(), pytest.raises(RateLimited):
        run(BY_ID.replace("6,Desk,5", "6,Desk,4"), cast.acme, key="id", share_names=True)


def test_the_same_names_cannot_be_checked_without_end(cast, settings, monkeypatch):
    settings.TENANTRY_RATES = {"imported-row": (1, 60)}
    monkeypatch.setattr(rate_limits, "MAX_REPEATS", 2)
    for _ in range(3):
        run("name\nParks", cast.acme, dry_run=True)
    with pytest.raises(RateLimited):
        run("name\nParks", cast.acme, dry_run=True)


def test_two_customers_import_one_list_and_neither_sees_the_other(cast):
    def names_in_globex():
        with transaction.atomic():
            created = run(BY_ID, cast.globex, key="id").created
            assert Tenant.objects.filter(paths__ancestor=cast.globex.pk).count() == 7
            assert run(BY_ID, cast.globex, key="id").created == []
            transaction.set_rollback(True)
        return {tenant.name for tenant in created if tenant.display_name == "Audit"}

    alone = names_in_globex()
    run(BY_ID, cast.decoy, key="id")
    assert names_in_globex() == alone


def test_a_generated_name_never_attaches_to_a_tenant_out_of_reach(cast):
    *_others, audit, _desk = run(BY_ID, cast.globex, key="id", dry_run=True).created
    TenantFactory(name=audit.name, display_name="Audit", attributes=audit.attributes)
    assert [e.message for e in errors(BY_ID, cast.globex, key="id")] == [
        "The name 'Audit' is taken."
    ]


def test_a_list_may_begin_with_the_tenant_that_it_is_imported_into(cast):
    report = run("name,parent\nGlobex,Globex\nParks,Globex", cast.globex)
    assert (report.existing, report.created[0].parent) == ([cast.globex.tenant], cast.globex.tenant)


def test_a_control_character_is_shown_with_its_place(db):
    (error,) = errors("name\nSt Mary\x92s School")
    assert "Character 8, after 'St Mary', is U+0092. It was probably \u2019 in" in error.message
    with pytest.raises(Invalid, match=r"Character 2, after 'a', is U\+0009 \(a tab\)"):
        TenantFactory(display_name="a\tb")
    with pytest.raises(Invalid, match=r"Character 1 is U\+0000"):
        TenantFactory(attributes={"note": "\0"})
