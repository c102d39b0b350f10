import pytest
from django.db import IntegrityError, ProgrammingError, connection, transaction

from tenants.isolation import NoTenantScope, WrongTenant, unscoped
from tenants.models import Event
from tests.testapp.models import Country, Customer, Label, Office, Order, OrderLine, RushOrder

from .companies import ACME, GLOBEX, NEW_LABEL, refused, sql, titles

everything = unscoped(reason="a test")


def test_a_new_row_takes_the_tenant_in_scope(acme):
    with acme.scope:
        rows = [
            Label.objects.create(name="created"),
            Label.objects.get_or_create(name="got")[0],
            *Label.objects.bulk_create([Label(name="one"), Label(name="two")]),
        ]
        assert {row.tenant_id for row in rows} == {acme.uuid}
        assert Label.objects.count() == 5


def test_no_scope_writes_nothing(acme):
    for write in (
        lambda: Label.objects.create(name="x", tenant=acme.tenant),
        lambda: Label.objects.bulk_create([Label(name="x", tenant=acme.tenant)]),
        lambda: Label.objects.update(name="x"),
        lambda: Label.objects.bulk_update([acme.label], ["name"]),
        lambda: RushOrder.objects.update(hours=1),
        lambda: OrderLine.objects.all().delete(),
        lambda: Order.objects.all().delete(),
        lambda: acme.order.labels.add(acme.label),
        acme.order.labels.clear,
        acme.order.save,
        acme.line.delete,
    ):
        refused(NoTenantScope, write)
    refused(ProgrammingError, lambda: sql(NEW_LABEL, [acme.uuid]), "row-level security")
    assert sql("UPDATE testapp_order SET total = 0") == 0
    assert sql("DELETE FROM testapp_orderline") == 0
    with acme.scope:
        assert sql(NEW_LABEL, [acme.uuid]) == sql("DELETE FROM testapp_orderline") == 1


def test_the_orm_refuses_another_tenants_row(acme, globex):
    with acme.scope:
        for write in (
            lambda: Label.objects.create(name="x", tenant=globex.tenant),
            lambda: Label.objects.bulk_create([Label(name="x"), Label(tenant=globex.tenant)]),
            globex.order.save,
            lambda: globex.order.save(update_fields=["title"]),
            lambda: globex.rush.save(update_fields=["hours"]),
            globex.line.delete,
        ):
            refused(WrongTenant, write)
        assert Label.objects.count() == 1


def test_the_database_refuses_another_tenants_row(acme, globex):
    with acme.scope:
        for write in (
            lambda: sql(NEW_LABEL, [globex.uuid]),
            lambda: Label.objects.update(tenant=globex.tenant),
        ):
            refused(ProgrammingError, write, "row-level security")
        assert Order.objects.update(title="changed") == 2
        assert Order.objects.bulk_update([globex.order], ["total"]) == 0
        assert sql("DELETE FROM testapp_orderline") == 1
    with globex.scope:
        assert titles() == GLOBEX
        assert OrderLine.objects.count() == 1


def test_another_tenants_key_cannot_be_taken_over(acme, globex):
    def upsert(pk):
        Order.objects.bulk_create(
            [Order(pk=pk, title="taken")],
            update_conflicts=True,
            unique_fields=["id"],
            update_fields=["title", "tenant"],
        )

    with acme.scope:
        messages = [
            refused(ProgrammingError, lambda: upsert(globex.order.pk), "row-level security"),
            refused(IntegrityError, Order(pk=globex.order.pk, title="taken").save),
            refused(IntegrityError, RushOrder(pk=globex.order.pk, title="taken").save),
        ]
        upsert(acme.order.pk)
        assert titles() == ["acme rush", "taken"]
    with globex.scope:
        assert titles() == GLOBEX
    assert not [text for text in messages if "globex" in text or str(globex.uuid) in text]


@pytest.mark.parametrize(
    "statement",
    [
        "INSERT INTO testapp_orderline (tenant_id, order_id, text) VALUES (%(me)s, %(order)s, '')",
        "INSERT INTO testapp_rushorder (order_ptr_id, hours) VALUES (%(order)s, 1)",
        "INSERT INTO testapp_order_labels (order_id, label_id) VALUES (%(order)s, %(spare)s)",
        "UPDATE testapp_orderline SET order_id = %(order)s",
    ],
    ids=["child", "multi-table child", "join table", "update"],
)
def test_a_reference_stays_inside_its_tenant(acme, globex, statement):
    with globex.scope:
        values = {"me": globex.uuid, "spare": Label.objects.create(name="spare").pk}
        foreign, missing = (
            refused(IntegrityError, lambda pk=pk: sql(statement, {**values, "order": pk}))
            for pk in (acme.order.pk, 10**9)
        )
        assert "foreign key" in foreign
        assert "foreign key" in missing
        assert str(acme.uuid) not in foreign
        assert sql(statement, {**values, "order": globex.order.pk}) == 1
        connection.check_constraints()


def test_even_unscoped_code_cannot_join_two_tenants_rows(acme, globex):
    with everything:
        for write in (
            lambda: OrderLine.objects.create(tenant=acme.tenant, order=globex.order),
            lambda: acme.order.labels.add(globex.label),
            lambda: Customer.objects.filter(slug="acme").update(tenant=globex.tenant),
        ):
            refused(IntegrityError, write, "foreign key")


def test_an_unscoped_write_names_its_tenant_and_its_dependants_follow(acme):
    with everything:
        refused(WrongTenant, lambda: Label.objects.create(name="whose"), "must name its tenant")
        rush = RushOrder.objects.create(tenant=acme.tenant, title="acme urgent", hours=1)
        rush.labels.add(acme.label)
    with acme.scope:
        assert titles(RushOrder.objects.filter(labels=acme.label, hours=1)) == ["acme urgent"]


def test_a_cascade_removes_one_tenants_rows(acme, globex):
    with acme.scope:
        assert titles() == ACME
        deleted, _ = Order.objects.all().delete()
    assert deleted == 5
    with everything:
        assert titles() == GLOBEX
        assert OrderLine.objects.get() == globex.line
        connection.check_constraints()


def test_a_shared_row_that_another_tenant_uses_cannot_be_deleted_from_one_scope(acme, globex):
    chile, peru = Country.objects.bulk_create([Country(name="Chile"), Country(name="Peru")])
    with globex.scope:
        Office.objects.create(country=chile).serves.add(peru)
    with acme.scope:
        refused(IntegrityError, Country.objects.filter(name="Peru").delete, "foreign key")
    with everything:
        assert Country.objects.filter(name="Peru").delete()[0] == 2


def test_a_commit_callback_runs_in_the_scope_that_registered_it(live):
    seen = []
    with live.globex.scope, transaction.atomic(), live.acme.scope:
        transaction.on_commit(lambda: seen.extend(titles()))
    assert seen == ACME


def test_the_event_log_is_append_only_in_every_scope(acme):
    for scope in (acme.scope, everything):
        with scope:
            events = Event.objects.filter(tenant=acme.tenant)
            for write in (
                lambda: events.update(type="Forged"),  # noqa: B023
                events.delete,
                lambda: sql("DELETE FROM tenants_event"),
            ):
                refused(IntegrityError, write, "append-only")
            assert events.filter(type="TenantCreatedEvent").count() == 1


def test_a_purge_removes_only_the_events_of_the_deleted_tenant_it_names(acme, globex):
    with everything:
        sql("SELECT set_config('app.purging', %s, true)", [str(acme.uuid)])
        refused(IntegrityError, Event.objects.filter(tenant=globex.tenant).delete, "append-only")
        refused(IntegrityError, lambda: Event.objects.filter(tenant=acme.tenant).update(type="x"))
        refused(IntegrityError, Event.objects.filter(tenant=acme.tenant).delete, "append-only")
        sql("UPDATE tenants_tenant SET status = 'deleted' WHERE parent_id IS NOT NULL")
        refused(IntegrityError, Event.objects.filter(tenant=globex.tenant).delete, "append-only")
        assert Event.objects.filter(tenant=acme.tenant).delete()[0] > 0
