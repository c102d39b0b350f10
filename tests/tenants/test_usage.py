from copy import copy

import pytest
from django.db.models import Sum

from identities.services import update_identity
from tenants import services, usage
from tenants.isolation import NoTenantScope, tenant_scope
from tests.factories import OPERATOR, GroupFactory, PersonFactory
from tests.testapp.models import Order


@pytest.fixture(autouse=True)
def orders(cast, monkeypatch):
    monkeypatch.setattr(usage, "_figures", copy(usage._figures))
    usage.register_usage("orderBytes", "Orders", Order.objects.all(), Sum("total"), unit="bytes")
    for org, total in ((cast.acme, 1), (cast.labs, 20), (cast.initech, 300), (cast.decoy, 4000)):
        with tenant_scope(org.tenant):
            Order.objects.bulk_create([Order(total=total), Order(total=total)])


def test_a_tenants_own_usage_includes_an_apps_figure(cast):
    answer = cast.acme.admin.api.read(cast.acme.url("/usage"))
    (own,) = answer["items"]
    expected = {"people": 3, "services": 1, "subTenants": 1, "secrets": 0, "orderBytes": 2}
    assert expected.items() <= own["figures"].items()
    assert answer["totals"] == own["figures"]


def test_a_subtrees_usage_crosses_barriers_and_totals_every_page(cast):
    api, path = cast.holding.admin.api, cast.holding.url("/usage?mode=subtree")
    answer = api.read(f"{path}&pageSize=3")
    found = {item["name"]: item["figures"]["orderBytes"] for item in answer["items"]}
    assert found == {"Acme": 2, "Acme Labs": 40, "Holding": 0}
    assert (answer["total"], answer["totals"]["orderBytes"]) == (5, 642)
    services.delete_tenant(actor=OPERATOR, tenant=cast.labs.pk, confirm="Acme Labs")
    services.suspend_tenant(actor=OPERATOR, tenant=cast.initech.pk)
    assert api.read(path)["totals"]["orderBytes"] == 602
    assert api.read(f"{path}&tenantStatus=active")["totals"]["orderBytes"] == 2
    assert not any(api.read(cast.initech.url("/usage?tenantStatus=active"))["totals"].values())


def test_only_a_system_administrator_counts_bridges(cast):
    with tenant_scope(cast.bridge.tenant):
        Order.objects.create(total=50_000)
    ordinary = PersonFactory(tenant=cast.system.tenant, groups=[])
    wide = GroupFactory(tenant=cast.system.tenant, permissions=["Usage.Get"], reach="subtree")
    update_identity(actor=OPERATOR, tenant=cast.system.pk, uuid=ordinary.identity.pk, groups=[wide])
    path = cast.system.url("/usage?mode=subtree")
    totals = [who.api.read(path)["totals"]["orderBytes"] for who in (ordinary, cast.root)]
    assert totals == [8642, 58_642]


def test_usage_with_no_scope_is_an_error_and_not_zero(cast):
    with pytest.raises(NoTenantScope):
        usage.total_usage([cast.acme.pk])
