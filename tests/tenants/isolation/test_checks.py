from contextlib import contextmanager
from uuid import uuid4

import psycopg
import pytest
from django.apps import apps
from django.core import checks
from django.core.exceptions import ImproperlyConfigured
from django.core.management import get_commands
from django.db import connection, connections, models
from psycopg.conninfo import conninfo_to_dict

from tenants.checks import check_commands
from tenants.isolation import TenantField
from tenants.isolation.checks import check_database, check_engine

from .companies import ACME, sql
from .databases import connected
from .scratch import Scratch


def ids(messages):
    return sorted(m.id.removeprefix("tenantry.") for m in messages if m.id.startswith("tenantry."))


def database_faults():
    return check_database(databases=["default"])


def test_the_project_passes_every_check(db):
    assert ids(checks.run_checks(databases=["default"])) == []


def test_every_alias_of_the_database_needs_the_backend(monkeypatch):
    plain = {**connection.settings_dict, "ENGINE": "django.db.backends.postgresql"}
    monkeypatch.setitem(connections.settings, "reports", plain)
    monkeypatch.setitem(connections.settings, "legacy", {**plain, "NAME": "another"})
    try:
        [error] = check_engine()
    finally:
        del connections["reports"], connections["legacy"]
    assert error.id == "tenantry.E001"
    assert "DATABASES['reports']['ENGINE']" in error.hint


def test_a_superuser_is_refused_and_told_how_to_make_a_role(db, superuser_url):
    login = conninfo_to_dict(superuser_url)
    with connected(USER=login["user"], PASSWORD=login.get("password", "")):
        assert ids(database_faults()) == ["E002"]
        for _ in ("first attempt", "second"):
            with pytest.raises(ImproperlyConfigured, match=r"CREATE ROLE \w+ LOGIN NOSUPERUSER"):
                sql()


@pytest.mark.parametrize("attribute", ["BYPASSRLS", "NOBYPASSRLS"])
def test_an_assumed_role_is_judged_too(db, superuser_url, attribute):
    role = f"test_{uuid4().hex}"
    with psycopg.connect(superuser_url, autocommit=True) as superuser:
        superuser.execute(f'CREATE ROLE {role} {attribute} ROLE "{sql("SELECT user")[0]}"')
        try:
            with connected(OPTIONS={"assume_role": role}):
                if attribute == "BYPASSRLS":
                    with pytest.raises(ImproperlyConfigured, match=role):
                        sql("SELECT 1")
                else:
                    assert sql("SELECT user") == [role]
        finally:
            superuser.execute(f"DROP ROLE {role}")


def test_a_connection_that_starts_with_a_scope_is_refused(db):
    with connected(OPTIONS={"options": "-c app.tenant_uuid=*"}):
        assert ids(database_faults()) == ["E002"]
        with pytest.raises(ImproperlyConfigured, match="PGOPTIONS"):
            sql()


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        ("ALTER TABLE testapp_order NO FORCE ROW LEVEL SECURITY", "E003"),
        ("ALTER TABLE testapp_order_labels DISABLE ROW LEVEL SECURITY", "E003"),
        ("DROP POLICY tenantry_update ON testapp_rushorder", "E003"),
        ("ALTER POLICY tenantry_select ON testapp_order USING (true)", "E003"),
        ("ALTER POLICY tenantry_update ON testapp_order WITH CHECK (true)", "E003"),
        (
            "ALTER TABLE testapp_order DROP CONSTRAINT testapp_order_tenant_id_customer_id_fkey",
            "E009",
        ),
        (
            "CREATE TABLE parts (tenant_id uuid) PARTITION BY LIST (tenant_id);"
            "SELECT tenantry_guard('parts'); CREATE TABLE part PARTITION OF parts DEFAULT",
            "E008",
        ),
    ],
    ids=["not forced", "disabled", "dropped", "reads", "writes", "key", "partition"],
)
def test_a_weakened_table_is_found_and_the_hint_repairs_it(db, damage, expected):
    sql(damage)
    [error] = database_faults()
    assert error.id == f"tenantry.{expected}"
    sql(error.hint[error.hint.index("SELECT") :])
    assert database_faults() == []


def test_a_policy_that_widens_is_flagged_and_one_that_narrows_is_not(db):
    sql("CREATE POLICY narrower ON testapp_order AS RESTRICTIVE USING (total > 0)")
    assert database_faults() == []
    sql("CREATE POLICY wider ON testapp_order USING (total > 0)")
    assert ids(database_faults()) == ["E003"]


def test_a_view_is_filtered_and_a_materialized_one_is_flagged(acme, globex):
    sql("CREATE VIEW titles AS SELECT title FROM testapp_order ORDER BY 1")
    assert (acme.scope(sql)("TABLE titles"), sql("TABLE titles")) == (ACME, [])
    assert database_faults() == []
    sql("CREATE MATERIALIZED VIEW kept AS TABLE titles")
    [error] = database_faults()
    assert (error.id, error.level, error.msg.split()[0]) == ("tenantry.E008", checks.ERROR, "kept")


def test_a_superusers_view_is_flagged_unless_it_reads_as_its_caller(scratch, superuser_url):
    name = connection.settings_dict["NAME"]
    with psycopg.connect(superuser_url, dbname=name, autocommit=True) as superuser:
        superuser.execute("CREATE VIEW spaces AS TABLE tenants_workspace")
        assert ids(database_faults()) == ["E008"]
        superuser.execute("ALTER VIEW spaces SET (security_invoker = on)")
        assert database_faults() == []


def test_a_fault_does_not_block_the_migration_that_may_repair_it(scratch):
    scratch.evolve("class Note(TenantModel): pass")
    sql("CREATE MATERIALIZED VIEW kept AS TABLE tenants_workspace")
    sql("ALTER TABLE scratch_note NO FORCE ROW LEVEL SECURITY")
    assert ids(database_faults()) == ["E003", "E008"]
    scratch.write("")
    assert [fault.is_serious() for fault in database_faults()] == [False]


@contextmanager
def app_of(folder, source):
    with Scratch(folder).installed() as app:
        config = app.define(PRELUDE + source).Parent._meta.app_config
        yield lambda: checks.run_checks([config], tags=[checks.Tags.models])


PRELUDE = """
from django.contrib.postgres.constraints import ExclusionConstraint
from django.db.models import *
from django.db.models.functions import Lower
class Parent(TenantModel): pass
class Shared(Model): pass
"""
OWNED = "class Thing(TenantModel):\n    code = TextField()\n    "
SHARED = "class Thing(Model):\n    "
UNIQUE = OWNED + "class Meta: constraints = [UniqueConstraint({}, name='c')]"
EXCLUDE = OWNED + "class Meta: constraints = [ExclusionConstraint(name='c', expressions={})]"
OPTIONAL = "\n    to = TenantForeignKey(Parent, CASCADE, null=True)"
MODELS = [
    (OWNED + "slug = SlugField(unique=True)", ["E004"]),
    (OWNED + "slug = SlugField(primary_key=True)", ["E004"]),
    (OWNED + "id = UUIDField(primary_key=True)", []),
    (OWNED + "key = UUIDField(default=uuid.uuid4, unique=True)", []),
    (OWNED + "key = UUIDField(db_default=Func(function='gen_random_uuid'), unique=True)", []),
    (OWNED + "key = UUIDField(unique=True)", ["E004"]),
    (OWNED + "key = UUIDField(default=uuid.UUID(int=1), unique=True)", ["E004"]),
    (UNIQUE.format("fields=['key']") + "\n    key = UUIDField(default=uuid.uuid4)", []),
    (OWNED + "host = SlugField(unique=True); unique_across_tenants = ['host']", []),
    (OWNED + "host = SlugField(unique=True); unique_across_tenants = ['code']", ["E004"]),
    (UNIQUE.format("Lower('code')") + "\n    unique_across_tenants = ['code']", []),
    (UNIQUE.format("fields=['to', 'code']") + OPTIONAL, []),
    (UNIQUE.format("fields=['to', 'code'], nulls_distinct=False") + OPTIONAL, ["W013"]),
    (OWNED + "pk = CompositePrimaryKey('n', 'code'); n = IntegerField()", ["E004"]),
    (OWNED + "pk = CompositePrimaryKey('tenant_id', 'code')", []),
    (OWNED + "to = OneToOneField(Shared, CASCADE)", ["E004"]),
    (OWNED + "to = OneToOneField(Parent, CASCADE, db_constraint=False)", ["E004"]),
    (OWNED + "to = OneToOneField(Parent, CASCADE)", []),
    (OWNED + "class Meta: unique_together = [('id', 'code')]", ["E004"]),
    (OWNED + "class Meta: unique_together = [('tenant', 'code')]", []),
    (UNIQUE.format("fields=['code']"), ["E004"]),
    (UNIQUE.format("fields=['tenant', 'code']"), []),
    (UNIQUE.format("Lower('code')"), ["E004"]),
    (UNIQUE.format("F('tenant').desc(), Lower('code')"), []),
    (EXCLUDE.format("[('code', '=')]"), ["E004"]),
    (EXCLUDE.format("[('tenant', '='), ('code', '=')]"), []),
    (SHARED + "owner = TenantField()", ["E005"]),
    (SHARED + "tenant = TenantField()", []),
    (OWNED + "to = TenantForeignKey(Shared, CASCADE)", ["E006"]),
    (SHARED + "to = TenantForeignKey(Parent, CASCADE)", ["E006", "E007"]),
    (OWNED + "to = TenantForeignKey(Parent, CASCADE)", []),
    (SHARED + "to = ForeignKey(Parent, CASCADE)", ["E007"]),
    (SHARED + "to = ForeignKey('tenants.Tenant', CASCADE)", ["E007"]),
    (SHARED + "to = ForeignKey(Parent, CASCADE); spans_tenants = True", []),
    (OWNED + "to = ManyToManyField('tenants.Tenant')", ["E010"]),
    (OWNED + "to = ManyToManyField(Shared)", []),
    ("class Thing(Parent):\n    class Meta: proxy = True", []),
]
if hasattr(models, "DB_CASCADE"):
    MODELS += [
        (OWNED + "to = TenantForeignKey(Parent, DB_CASCADE)", ["E011"]),
        (OWNED + "to = ForeignKey(Parent, DB_CASCADE)", []),
        (OWNED + "to = ForeignKey(Shared, DB_CASCADE)", ["W014"]),
    ]


@pytest.mark.parametrize(
    ("source", "expected"), MODELS, ids=[source.splitlines()[-1].strip() for source, _ in MODELS]
)
def test_models_that_weaken_isolation_are_flagged(db, tmp_path, source, expected):
    with app_of(tmp_path, source) as run_checks:
        assert ids(run_checks()) == expected


@pytest.mark.parametrize("name", ["migrate", "loaddata", "dumpdata"])
@pytest.mark.parametrize(
    ("base", "first", "warning"),
    [
        ("django.core", True, "of scratch hides Tenantry's"),
        ("django.core", False, "hides that of scratch"),
        ("tenants", True, None),
    ],
)
def test_a_command_that_hides_ours_or_is_hidden_is_flagged(tmp_path, name, base, first, warning):
    app = Scratch(tmp_path)
    (folder := tmp_path / "scratch/management/commands").mkdir(parents=True)
    (folder / f"{name}.py").write_text(
        f"from {base}.management.commands import {name}\nclass Command({name}.Command): pass"
    )
    with app.installed():
        if first:
            apps.app_configs["tenants"] = apps.app_configs.pop("tenants")
        get_commands.cache_clear()
        try:
            found = check_commands()
        finally:
            get_commands.cache_clear()
    assert ids(found) == (["W033"] if warning else [])
    assert all(warning in each.msg for each in found)


def test_the_tenant_of_a_row_cannot_be_optional():
    with pytest.raises(ValueError, match="cannot be null"):
        TenantField(null=True)
