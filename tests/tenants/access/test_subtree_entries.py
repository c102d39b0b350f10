"""A system administrator's read across a subtree is noted wherever its rows came from."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tenants.access import authorize
from tenants.isolation import tenant_scope, unscoped
from tenants.links import tenant_path
from tenants.models import Event, Tenant
from tenants.services import set_secret
from tests.factories import OPERATOR, TenantFactory
from tests.tenants.aggregates.records import asset_in, record_in, workspace_in
from tests.tenants.api.scoped_project import Orders
from tests.testapp.models import Contract, Customer, Order

SUBTREE = {"mode": "subtree"}


def entered():
    """Each entry's tenant, but for the root, where the reads start."""
    with unscoped(reason="looking at every log"):
        entries = Event.objects.filter(type="TenantEnteredEvent").exclude(tenant__name="SYSTEM")
        return sorted(entries.values_list("tenant__name", flat=True))


def make(org, model, **values):
    with tenant_scope(org.pk):
        return model.objects.create(**values)


def everyone():
    return sorted(Tenant.objects.exclude(name="SYSTEM").values_list("name", flat=True))


MAKERS = {
    "aggregates": record_in,
    "assets": asset_in,
    "workspaces": lambda org: workspace_in(org, "Plans"),
    "secrets": lambda org: set_secret(actor=OPERATOR, tenant=org.pk, key="key", value="value"),
}


@pytest.mark.parametrize("kind", MAKERS)
@pytest.mark.parametrize("through", ["api", "admin"])
def test_a_list_leaves_one_entry_in_each_tenant_whose_rows_it_showed(cast, kind, through):
    for org in (cast.initech, cast.initech, cast.labs)[kind in ("workspaces", "secrets") :]:
        MAKERS[kind](org)
    client, path = cast.root.api, cast.system.url(f"/{kind}")
    if through == "admin":
        client, path = cast.root.signed_in(), tenant_path(cast.system.pk, f"tenantry:{kind}")
    for _ in range(2):
        assert client.get(path, SUBTREE).status_code == 200
        assert entered() == ["Acme Labs", "Initech"]


@pytest.mark.parametrize("kind", ["identities", "groups", "events", "usage"])
def test_only_the_page_that_was_shown_counts(cast, kind):
    page = cast.root.api.items(cast.system.url(f"/{kind}?mode=subtree&pageSize=3"))
    shown = Tenant.objects.filter(pk__in=[row["tenantUuid"] for row in page])
    assert [] != entered() == sorted(t.name for t in shown if not t.is_system)


def test_an_ancestor_and_the_tree_itself_leave_none(cast):
    record_in(cast.labs)
    assert cast.reseller.admin.api.items(cast.reseller.url("/aggregates?mode=subtree"))
    assert cast.root.api.items(cast.system.url("/descendants?barrierMode=none"))
    assert (
        "Globex"
        in cast.root.signed_in().get(tenant_path(cast.system.pk, "tenantry:sub-tenants")).text
    )
    assert entered() == []


@pytest.mark.parametrize("page", ["activity", "activity-export"])
def test_the_activity_page_and_its_spreadsheet(cast, page):
    path = tenant_path(cast.system.pk, f"tenantry:{page}")
    response = cast.root.signed_in().get(path, {**SUBTREE, "q": "admin@initech.test"})
    assert b"admin@initech.test" in response.getvalue()
    assert entered() == ["Initech"]


def test_a_model_admins_list_and_the_values_in_its_filters(cast):
    client = cast.root.signed_in()
    make(cast.initech, Contract, number="1", customer=make(cast.initech, Customer, slug="one"))
    client.get(tenant_path(cast.system.pk, "tenantry:testapp_contract_changelist"), SUBTREE)
    assert entered() == ["Initech"]
    for org in (cast.labs, cast.globex):
        make(org, Order, title="Anvil", customer=make(org, Customer, slug=f"of-{org.pk}"))
    path = tenant_path(cast.system.pk, "tenantry:testapp_order_changelist")
    assert f"of-{cast.labs.pk}" in client.get(path, {**SUBTREE, "q": "no such title"}).text
    assert entered() == ["Acme Labs", "Globex", "Initech"]


@pytest.mark.urls("tests.tenants.api.scoped_project")
def test_a_projects_viewset_with_pages_and_without(cast, monkeypatch):
    make(cast.initech, Order, title="Anvil")
    cast.root.api.read(cast.system.url("/orders?mode=subtree"))
    assert entered() == ["Initech"]
    monkeypatch.setattr(Orders, "pagination_class", None)
    cast.root.api.read(cast.system.url("/orders?mode=subtree"))
    assert entered() == everyone()


def test_a_projects_own_query_is_noted_throughout_its_reach(cast):
    authorize(cast.root.actor, "Order.List", cast.reseller.pk, subtree=True)
    assert entered() == ["Acme", "Acme Labs", "Initech", "Reseller"]


@pytest.mark.parametrize(
    "path", ["{root}/groups?mode=subtree&pageSize=500", "/api/tenants?includeHistory=true"]
)
def test_the_number_of_tenants_adds_no_statements(cast, path):
    counts = []
    cast.root.api.read(cast.system.url("/workspaces?mode=subtree"))
    for more in (0, 2):
        TenantFactory.create_batch(more)
        with CaptureQueriesContext(connection) as statements:
            cast.root.api.read(path.format(root=cast.system.url()))
        counts.append(len(statements))
        assert entered() == everyone()
    assert counts[0] == counts[1]


def test_finding_the_tenants_that_are_due_compares_no_tenant_with_anothers_entries(cast):
    for _ in range(2):
        with CaptureQueriesContext(connection) as statements:
            authorize(cast.root.actor, "Order.List", cast.system.pk, subtree=True)
    assert entered() == everyone()
    with unscoped(reason="the plan of a statement"), connection.cursor() as cursor:
        cursor.execute("EXPLAIN " + statements[-1]["sql"].partition("; ")[2])
        plan = str(cursor.fetchall())
    assert "tenants_event" in plan
    assert "Anti Join" not in plan


def test_a_write_that_changes_nothing_is_a_visit(cast):
    for org, name in ((cast.labs, "Renamed"), (cast.initech, "Plans")):
        path = org.url(f"/workspaces/{workspace_in(org, 'Plans').pk}")
        assert cast.root.api.expect(200, "PATCH", path, {"name": name})["name"] == name
    assert entered() == ["Initech"]
