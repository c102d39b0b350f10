import pytest
from django.db import IntegrityError, ProgrammingError, connection
from django.db.models.signals import pre_delete

from tenants import SYSTEM_TENANT_UUID
from tenants.isolation import WrongTenant, subtree_scope, unscoped
from tenants.models import Tenant
from tests.testapp.models import Label, Order, OrderLine, RushOrder

from .companies import ACME, NEW_LABEL, found, refused, sql, titles

CHILD = ["child", "child rush"]


@pytest.fixture
def child(acme, globex):
    """Acme's child, with the test inside Acme's subtree. Afterwards its rows must be as before."""
    child = found("child", parent=acme.tenant)
    tables = ["order", "rushorder", "orderline", "order_labels", "label", "customer"]
    dump = child.scope(lambda: [sql(f"SELECT t::text FROM testapp_{t} t") for t in tables])
    before = dump()
    with subtree_scope(acme.tenant):
        yield child
    connection.check_constraints()
    assert dump() == before


def test_a_subtree_is_read_downwards_only(acme, child):
    assert titles() == sql() == ACME + CHILD
    assert titles(Order.objects.filter(labels__name="child", lines__text="child")) == ["child"]
    assert titles(RushOrder.objects.iterator()) == ["acme rush", "child rush"]
    with subtree_scope(child.tenant):
        assert titles() == CHILD
    with acme.scope:
        assert titles() == sql() == ACME


def test_a_new_row_belongs_to_the_root(acme, child):
    assert Label.objects.create(name="new").tenant_id == acme.uuid
    refused(WrongTenant, lambda: Label.objects.create(name="new", tenant=child.tenant))
    refused(ProgrammingError, lambda: sql(NEW_LABEL, [child.uuid]), "row-level security")
    refused(IntegrityError, lambda: OrderLine.objects.create(order=child.order), "foreign key")
    refused(IntegrityError, lambda: child.rush.labels.add(child.label), "foreign key")


def test_updates_reach_only_the_root(acme, child):
    assert Order.objects.update(total=0) == sql("UPDATE testapp_order SET total = 1") == 2
    assert RushOrder.objects.update(hours=1, title="renamed") == 1
    assert Order.objects.filter(lines__text="child").update(total=0) == 0
    assert Label.objects.filter(name="child").update(tenant=acme.tenant) == 0
    refused(WrongTenant, child.order.save)
    refused(ProgrammingError, lambda: Label.objects.update(tenant=child.tenant))


def test_deletes_cascades_and_their_signals_reach_only_the_root(acme, child):
    owners = set()

    def note(instance, **kwargs):
        owners.add(instance.tenant_id)

    refused(WrongTenant, child.order.delete)
    child.order.labels.clear()
    pre_delete.connect(note, sender=Order)
    try:
        assert Order.objects.all().delete()[0] == 5
    finally:
        pre_delete.disconnect(note, sender=Order)
    assert owners == {acme.uuid}
    assert Label._base_manager.all().delete()[0] == 1
    assert sql("DELETE FROM testapp_orderline") == 0
    assert titles() == CHILD


def test_a_manager_has_no_delete():
    assert not hasattr(Order.objects, "delete")


def test_only_the_roots_rows_can_be_locked(child):
    assert titles(Order.objects.select_for_update()) == ACME


def test_barriers_and_statuses_bound_a_subtree(db):
    def tenant(name, parent, **fields):
        made = Tenant.objects.create(name=name, parent_id=parent, **fields)
        Label.objects.create(tenant=made, name=name)
        return made.pk

    def read(root, **options):
        with subtree_scope(root, **options):
            return {label.name for label in Label.objects.all()}

    with unscoped(reason="a test"):
        top = tenant("top", SYSTEM_TENANT_UUID)
        tenant("below paused", tenant("paused", top, status="suspended"))
        tenant("gone", top, status="deleted")
        closed = tenant("closed", top, self_managed=True)
        tenant("in closed", closed)
        audited = tenant("audited", top, self_managed=True, audit_visible_to_ancestors=True)
        tenant("in audited", audited)
        tenant("closed in audited", audited, self_managed=True)
        tenant("bridge", SYSTEM_TENANT_UUID, type="bridge", self_managed=True)

    managed = {"top", "paused", "below paused"}
    live = managed | {"closed", "in closed", "audited", "in audited", "closed in audited"}
    assert read(top) == read(SYSTEM_TENANT_UUID) == managed
    assert read(closed) == {"closed", "in closed"}
    assert read(top, barriers="audit") == managed | {"audited", "in audited"}
    assert read(SYSTEM_TENANT_UUID, barriers="bridges") == live
    assert read(SYSTEM_TENANT_UUID, barriers="none") == live | {"bridge"}
    assert read(top, statuses="active") == {"top", "below paused"}
    assert read(top, statuses=["deleted"]) == {"gone"}
    assert read(top, statuses=[]) == set()
