"""Tables that had rows before they had tenants, migrated with the real commands."""

import sys
from uuid import uuid4

import pytest
from django.db import connection
from django.db.migrations import Migration
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from tenants import SYSTEM_TENANT_UUID
from tenants.adoption import AdoptionError, AdoptModel, CreateTenants
from tenants.isolation import NoTenantScope, tenant_scope
from tenants.isolation.checks import check_database
from tenants.models import Tenant

from ..isolation.companies import sql
from ..isolation.scratch import command

SHOP = """
class Organisation(models.Model):
    spans_tenants = True
    name = models.TextField(null=True)
    parent = models.ForeignKey("self", models.PROTECT, null=True)
    tenant = models.OneToOneField("tenants.Tenant", models.PROTECT, null=True)

class Tag({base}):
    owner = models.UUIDField(null=True)

class Customer({base}):
    organisation = models.ForeignKey(Organisation, models.PROTECT, null=True)
    tags = models.ManyToManyField(Tag)

class Reseller(Customer):
    pass

class Order({base}):
    customer = models.ForeignKey(Customer, models.CASCADE)
    payer = models.ForeignKey(Customer, models.CASCADE, null=True, related_name="+")
"""
TABLES = ("tag", "customer", "reseller", "order", "customer_tags")
BY_PATH = """
    CreateTenants("organisation", parent="parent"),
    AdoptModel("customer", path="organisation__tenant"),
    AdoptModel("order", path="customer__tenant"),
    AdoptModel("tag", path="owner"),
"""


@pytest.fixture
def shop(scratch):
    """Two organisations with a row in each table, and no isolation."""
    shop = scratch.evolve(SHOP.format(base="models.Model"))
    for name, scope in (("a", scratch.a), ("b", scratch.b)):
        owner = shop.Organisation.objects.create(name=name, tenant_id=scope.tenant_uuid)
        customer = shop.Reseller.objects.create(organisation=owner)
        customer.tags.add(shop.Tag.objects.create(owner=scope.tenant_uuid))
        shop.Order.objects.create(customer=customer)
    return shop


def adopt(scratch, operations, **options):
    imports = "from tenants.adoption import AdoptModel, CreateTenants"
    scratch.write(operations, functions=imports, after=[("tenants", "0001_initial")], **options)
    scratch.migrate()
    return scratch.define(SHOP.format(base="TenantModel"))


def contents():
    query = "SELECT to_jsonb(t) - 'tenant_id' FROM scratch_{} t ORDER BY 1"
    return {table: sql(query.format(table)) for table in TABLES}


def counts():
    return {len(rows) for rows in contents().values()}


@pytest.mark.parametrize("atomic", [True, False])
def test_paths_share_out_the_rows_and_reversing_loses_none(scratch, shop, atomic):
    before = contents()

    adopted = adopt(scratch, BY_PATH, atomic=atomic)

    assert "No changes" in command("makemigrations", "scratch", check=True)
    assert check_database(databases=["default"]) == []
    assert counts() == {0}
    with pytest.raises(NoTenantScope):
        adopted.Order.objects.count()
    for name, scope in (("a", scratch.a), ("b", scratch.b)):
        with scope:
            assert counts() == {1}
            assert adopted.Order.objects.get().customer.organisation.name == name
    scratch.migrate("0001")
    assert contents() == before
    scratch.migrate()
    with scratch.b:
        assert counts() == {1}


def test_one_tenant_takes_every_row_by_name_or_uuid_in_any_order(scratch, shop):
    adopt(
        scratch,
        f"""
        AdoptModel("Order", tenant="A"),
        AdoptModel("tag", tenant="{scratch.a.tenant_uuid}"),
        AdoptModel("customer", tenant=uuid.UUID("{scratch.a.tenant_uuid}")),
        """,
    )

    assert check_database(databases=["default"]) == []
    with scratch.a:
        assert counts() == {2}
    with scratch.b:
        assert counts() == {0}


def test_a_new_name_is_made_a_tenant_only_if_a_row_is_left_for_it(scratch, shop):
    stray = shop.Customer.objects.create()

    adopted = adopt(
        scratch,
        """
        AdoptModel("customer", path="organisation__tenant", tenant="Unsorted"),
        AdoptModel("order", path="customer__tenant", tenant="Not needed"),
        """,
    )

    assert not Tenant.objects.filter(name="Not needed").exists()
    with tenant_scope(Tenant.objects.get(name="Unsorted")):
        assert adopted.Customer.objects.get().pk == stray.pk


def refused(scratch, operations):
    """The message of a migration that has left everything as it was."""
    before = contents(), Tenant.objects.count()
    with pytest.raises(AdoptionError) as refusal:
        adopt(scratch, operations)
    assert (contents(), Tenant.objects.count()) == before
    assert MigrationRecorder(connection).migration_qs.filter(app="scratch").count() == 1
    (scratch.migrations / "0002_written.py").unlink()
    sys.modules.pop("scratch.migrations.0002_written", None)
    scratch.latest = 1
    return str(refusal.value)


def test_rows_with_no_tenant_or_with_two_are_named(scratch, shop):
    first, second = shop.Customer.objects.order_by("pk")
    stray = shop.Tag.objects.create(owner=uuid4())
    assert (
        f"scratch.Tag has 1 row for which 'owner' leads to no tenant (primary key {stray.pk})"
        in (refused(scratch, BY_PATH))
    )
    stray.delete()

    first.tags.add(second.tags.get())
    assert "Customer_tags has 1 row whose tag would belong to another" in refused(scratch, BY_PATH)

    order = shop.Order.objects.create(customer=first, payer=second)
    assert f"whose payer would belong to another tenant (primary key {order.pk})" in (
        refused(scratch, BY_PATH)
    )


def test_a_mistaken_operation_says_what_is_wrong(scratch, shop):
    Tenant.objects.filter(name="b").update(status="deleted")
    for operation, message in {
        'AdoptModel("order")': "needs a tenant, a path, or both",
        'AdoptModel("ordre", tenant="a")': "no model 'ordre'",
        'AdoptModel("organisation", tenant="a")': "already has a field named 'tenant'",
        'AdoptModel("order", path="customer__tenant")': "Adopt each model after",
        'AdoptModel("order", path="customer")': "must end at a tenant",
        'AdoptModel("customer", path="tags__owner")': "'tags' leads to several rows",
        f'AdoptModel("order", tenant="{uuid4()}")': "There is no tenant",
        'AdoptModel("order", tenant="b")': "b is deleted",
        'CreateTenants("crm.Company")': "The app crm has no model 'company'",
        'CreateTenants("customer")': "needs a nullable OneToOneField",
        'CreateTenants("organisation", name="title")': "'title'",
        'CreateTenants("organisation", parent="name")': "must refer to another",
    }.items():
        assert message in refused(scratch, operation)


def test_each_organisation_becomes_one_tenant_under_its_parent(scratch, shop):
    names = ["Shop", " shop\n", None, "SYSTEM", "x" * 300, "x" * 300]
    rows = [shop.Organisation.objects.create(name=name) for name in names]
    shop.Organisation.objects.filter(pk=rows[0].pk).update(parent=rows[1])
    shop.Organisation.objects.filter(pk=rows[1].pk).update(parent=1)

    def tenants():
        made = shop.Organisation.objects.filter(pk__gte=rows[0].pk).order_by("pk")
        return [organisation.tenant for organisation in made]

    adopt(scratch, 'CreateTenants("organisation", parent="parent")')

    made = tenants()
    assert [tenant.name for tenant in made] == [
        *("Shop", "shop (4)", "Organisation 5", "SYSTEM (6)", "x" * 200, "x" * 196 + " (8)")
    ]
    parents = [made[1].pk, scratch.a.tenant_uuid, SYSTEM_TENANT_UUID]
    assert [tenant.parent_id for tenant in made[:3]] == parents
    scratch.migrate("0001")
    shop.Organisation.objects.filter(pk__gte=rows[0].pk).update(tenant=None)
    scratch.migrate()
    assert tenants() == made


def test_a_model_may_be_named_with_its_app_from_another_app_s_migration(scratch, shop):
    organisation = shop.Organisation.objects.create(name="Elsewhere")
    migration = Migration("0001_adopt", "other_app")
    migration.operations = [
        CreateTenants("scratch.Organisation"),
        AdoptModel("scratch.Tag", path="owner"),
    ]
    state = MigrationLoader(connection).project_state()
    with connection.schema_editor() as editor:
        migration.apply(state.clone(), editor)
    organisation.refresh_from_db()
    assert organisation.tenant.name == "Elsewhere"
    assert scratch.a(sql)("SELECT owner FROM scratch_tag") == [scratch.a.tenant_uuid]
    with connection.schema_editor() as editor:
        migration.unapply(state, editor)
    assert sql("SELECT count(*) FROM scratch_tag") == [2]


def test_organisations_in_a_circle_are_refused(scratch, shop):
    first = shop.Organisation.objects.create(name="First")
    first.parent = shop.Organisation.objects.create(name="Second", parent=first)
    first.save()

    assert "does not form a tree" in refused(scratch, BY_PATH)
