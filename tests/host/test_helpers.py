"""`assert_isolated` passes on sound models, and fails for each way of weakening one."""

import pytest
from django.db import connection

from config.testing import assert_isolated
from tenants.isolation import unscoped
from tenants.models import Tenant

from ..testapp.models import Country, Label, Order, RushOrder

pytestmark = pytest.mark.django_db


def make_order():
    return Order.objects.create(title="Chairs")


def test_sound_models_pass_and_nothing_is_left_behind():
    assert_isolated(Label)
    assert_isolated(Order, make_order)
    assert_isolated(RushOrder, RushOrder.objects.create)

    assert Tenant.objects.count() == 1
    with unscoped(reason="looking for leftovers"):
        assert not Order.objects.exists()


def test_a_shared_model_fails():
    with pytest.raises(AssertionError, match="Country is not isolated:\n- It is not a TenantModel"):
        assert_isolated(Country)


@pytest.mark.parametrize(
    ("damage", "faults"),
    [
        (
            "ALTER TABLE testapp_order NO FORCE ROW LEVEL SECURITY",
            ["E003", "can read", "can change", "can delete", "give its rows"],
        ),
        # It still looks like ours to the system checks, so only trying shows the hole.
        (
            "ALTER POLICY tenantry_select ON testapp_order USING (tenantry_bound(NULL) "
            "IS NULL OR true)",
            ["can read"],
        ),
        ("ALTER TABLE testapp_order_labels DISABLE ROW LEVEL SECURITY", ["E003"]),
        ("SELECT tenantry_unlink('testapp_order', 'customer_id')", ["E009"]),
    ],
)
def test_a_weakened_table_fails(damage, faults):
    with connection.cursor() as cursor:
        cursor.execute(damage)

    with pytest.raises(AssertionError) as failure:
        assert_isolated(Order, make_order)

    lines = str(failure.value).splitlines()[1:]
    assert len(lines) == len(faults)
    assert all(fault in line for fault, line in zip(faults, lines, strict=True))


def test_a_maker_that_saves_nothing_proves_nothing():
    with pytest.raises(AssertionError, match="saved no row"):
        assert_isolated(Order, Order)
