import pytest
from django.core.exceptions import ImproperlyConfigured
from django.core.files.uploadedfile import SimpleUploadedFile
from drf_spectacular.generators import SchemaGenerator

from tenants.isolation import tenant_scope
from tenants.models import Tenant
from tests.clients import Api
from tests.effects import events, nothing_changes
from tests.factories import OPERATOR, PersonFactory
from tests.tenants.aggregates.records import path_of, person_in, workspace_in
from tests.testapp.models import Attachment, Contract, Customer, Label, Order
from trust.services import grant_trust, revoke_trust

from .scoped_project import router

pytestmark = pytest.mark.urls("tests.tenants.api.scoped_project")


def make(org, model, **values):
    with tenant_scope(org.tenant):
        return model.objects.create(**values)


def titles(caller, path):
    return sorted(order["title"] for order in caller.api.items(path))


def test_rows_are_made_read_changed_and_deleted_in_the_urls_tenant_and_logged(cast):
    api, orders = cast.acme.member.api, cast.acme.url("/orders")
    make(cast.decoy, Order, title="Decoy")
    made = api.create(orders, {"title": "Pumps", "tenant": cast.decoy.pk})
    path = f"{orders}/{made['id']}"
    assert made["tenant"] == str(cast.acme.pk)
    assert api.read(orders) == {"items": [made], "total": 1, "page": 1, "pageSize": 50}
    assert api.expect(200, "PATCH", path, {"total": 5})["total"] == 5
    api.expect(204, "PUT", path, {"title": "Valves"})
    assert api.read(path)["title"] == "Valves"
    with tenant_scope(cast.acme.tenant):
        assert Order.objects.get().details == {"via": "hook"}
    api.expect(204, "DELETE", path)
    # The viewset's own perform_create and perform_destroy do not call super().
    log = [(event.type, event.data.get("fields")) for event in events(cast.acme.tenant)[-4:]]
    assert log == [
        ("OrderCreatedEvent", ["title"]),
        ("OrderUpdatedEvent", ["total"]),
        ("OrderUpdatedEvent", ["title"]),
        ("OrderRemovedEvent", None),
    ]


def test_each_action_needs_its_own_permission(cast):
    orders = cast.acme.url("/orders")
    one = f"{orders}/{make(cast.acme, Order, title='Pumps').pk}"
    requests = {
        "List": ("GET", orders),
        "Get": ("GET", one),
        "Create": ("POST", orders),
        "Update": ("PATCH", one),
        "Approve": ("POST", f"{one}/approve"),
        "Delete": ("DELETE", one),
    }
    for held in requests:
        api = PersonFactory(tenant=cast.acme.tenant, permissions=[f"Order.{held}", "Tag.*"]).api
        statuses = {
            name: api.send(*asked, {"title": "x"}).status_code for name, asked in requests.items()
        }
        assert statuses.pop(held) < 300
        assert set(statuses.values()) == {403}
    assert api.items(cast.acme.url("/labels")) == []
    assert Api().refused(401, "GET", orders) == "unauthenticated"
    with pytest.raises(ImproperlyConfigured, match="forgotten"):
        cast.acme.admin.api.send("POST", f"{one}/forgotten")


def test_changing_a_row_is_no_way_to_read_it(cast):
    design = workspace_in(cast.acme, "Design")
    order = make(cast.acme, Order, title="Pumps", workspace=design)
    path = cast.acme.url(f"/orders/{order.pk}")
    blind, reader = (person_in(design, ["Order.Update", *more]) for more in ([], ["Order.Get"]))
    assert blind.api.expect(200, "PATCH", path, {"total": 5}) == {}
    answer = reader.api.expect(200, "PATCH", path, {})
    assert (answer["title"], answer["total"]) == ("Pumps", 5)


def test_a_foreign_id_reads_as_a_missing_one(cast):
    api, orders = cast.acme.admin.api, cast.acme.url("/orders")
    theirs, below = make(cast.decoy, Order, title="Decoy"), make(cast.labs, Order, title="Labs")
    with nothing_changes():
        for method in ("GET", "PATCH", "PUT", "DELETE"):
            keys = (theirs.pk, f"{below.pk}?mode=subtree", 0, "x", 10**30)
            answers = [api.expect(404, method, f"{orders}/{key}", {"title": "x"}) for key in keys]
            assert answers == answers[:1] * len(keys)
        assert api.refused(404, "GET", cast.acme.url("/customers/a%00b")) == "not-found"
        assert api.refused(403, "GET", cast.decoy.url(f"/orders/{theirs.pk}")) == "forbidden"


def test_references_and_filters_offer_only_the_tenants_own_rows(cast):
    api, orders = cast.acme.admin.api, cast.acme.url("/orders")

    def references(org):
        return {
            "customer": make(org, Customer, slug="ann").pk,
            "workspace": str(workspace_in(org, "Design").pk),
            "labels": [make(org, Label, name="Rush").pk],
        }

    own, foreign = references(cast.acme), references(cast.decoy)
    with nothing_changes():
        errors = api.expect(400, "POST", orders, {"title": "x", **foreign})["errors"]
    assert {name: "does not exist" in text for name, (text,) in errors.items()} == dict.fromkeys(
        own, True
    )
    assert own.items() <= api.create(orders, {"title": "x", **own}).items()
    assert len(api.items(f"{orders}?customer={own['customer']}")) == 1
    refusals = [api.expect(400, "GET", f"{orders}?customer={k}") for k in (foreign["customer"], 0)]
    assert refusals[0] == refusals[1]
    assert api.refused(409, "DELETE", cast.acme.url("/customers/ann")) == "in-use"


def test_a_careless_serializer_names_no_other_tenant_key_or_stranger(cast):
    api, labels = cast.acme.member.api, cast.acme.url("/labels")
    colleague, stranger = cast.acme.viewer.account.user.pk, cast.decoy.admin.account.user.pk
    made = api.create(labels, {"name": "Rush", "tenant": cast.decoy.pk, "notify": colleague})
    assert made["tenant"] == str(cast.acme.pk)
    problem = api.expect(400, "POST", labels, {"name": "Rush", "notify": stranger})
    assert "does not exist" in problem["errors"]["notify"][0]
    theirs = make(cast.decoy, Label, name="Decoy")
    with nothing_changes():
        assert api.refused(409, "POST", labels, {"id": theirs.pk, "name": "x"}) == "duplicate"
    api.expect(200, "PATCH", f"{labels}/{made['id']}", {"id": 10**6, "name": "Slow"})
    assert api.items(labels) == [{**made, "name": "Slow"}]


def test_a_value_is_unique_within_its_tenant(cast):
    api, customers = cast.acme.admin.api, cast.acme.url("/customers")
    cast.globex.admin.api.create(cast.globex.url("/customers"), {"slug": "ann"})
    for slug in ("ann", "bob"):
        api.create(customers, {"slug": slug})
    api.expect(200, "PATCH", f"{customers}/ann", {"slug": "ann"})
    with nothing_changes():
        for method, path in (("POST", customers), ("PATCH", f"{customers}/bob")):
            problem = api.expect(409, method, path, {"slug": "ann"})
            assert problem["errors"] == {"slug": ["Customer with this Slug already exists."]}


def test_a_group_granted_in_a_workspace_reaches_only_its_rows(cast):
    design, sales = workspace_in(cast.acme, "Design"), workspace_in(cast.acme, "Sales")
    orders = cast.acme.url("/orders")
    own = make(cast.acme, Order, title="Design", workspace=design)
    others = [make(cast.acme, Order, title="Other", workspace=w) for w in (sales, None)]
    designer = person_in(design, ["Data.*"])
    api = designer.api
    assert titles(designer, orders) == ["Design"]
    with nothing_changes():
        for other in others:
            for method in ("GET", "PATCH", "DELETE"):
                api.expect(404, method, f"{orders}/{other.pk}")
            body = {"title": "x", "workspace": other.workspace_id}
            api.expect(403, "POST", orders, body)
            api.expect(403, "PATCH", f"{orders}/{own.pk}", body)
        api.expect(403, "GET", cast.acme.url("/customers"))
    api.create(orders, {"title": "x", "workspace": design.pk})


def test_a_reference_does_not_reach_into_another_workspace(cast):
    design, sales = workspace_in(cast.acme, "Design"), workspace_in(cast.acme, "Sales")
    api = person_in(design, ["Contract.*"]).api
    for workspace, status in ((design, 201), (sales, 400)):
        old = make(cast.acme, Contract, number=workspace.name, workspace=workspace)
        body = {"number": f"{old.number} 2", "workspace": design.pk, "replaces": old.pk}
        api.expect(status, "POST", cast.acme.url("/contracts"), body)


def test_a_subtree_list_needs_reach_and_stops_at_barriers(cast):
    for org in (cast.reseller, cast.acme, cast.labs, cast.initech, cast.decoy):
        make(org, Order, title=org.tenant.name)
    admin, orders = cast.reseller.admin, cast.reseller.url("/orders")
    Tenant.objects.filter(pk=cast.labs.pk).update(status="suspended")
    assert titles(admin, orders) == ["Reseller"]
    assert titles(admin, f"{orders}?mode=subtree") == ["Acme", "Acme Labs", "Reseller"]
    assert titles(admin, f"{orders}?mode=subtree&tenantStatus=suspended") == ["Acme Labs"]
    assert titles(admin, f"{orders}?tenantStatus=suspended") == []
    assert titles(cast.holding.admin, cast.holding.url("/orders?mode=subtree")) == []
    assert cast.reseller.member.api.refused(403, "GET", f"{orders}?mode=subtree")


def test_a_delegate_gets_what_the_grant_names_until_it_ends(cast):
    api, orders = cast.agency.admin.api, cast.acme.url("/orders")
    sides = {"actor": OPERATOR, "tenant": cast.acme.tenant, "trusted": cast.agency.tenant}
    api.create(orders, {"title": "Pumps"})
    assert events(cast.acme.tenant)[-1].rule == "trust"
    api.expect(403, "GET", f"{orders}?mode=subtree")
    api.expect(403, "GET", cast.labs.url("/orders"))
    grant_trust(**sides, permissions=["Order.List"])
    assert titles(cast.agency.admin, orders) == ["Pumps"]
    api.expect(403, "POST", orders, {"title": "Valves"})
    revoke_trust(**sides)
    api.expect(403, "GET", orders)


def test_a_typed_record_written_here_has_its_stream(cast):
    api, contracts = cast.acme.member.api, cast.acme.url("/contracts")
    made = api.create(contracts, {"number": "7", "version": 9})
    path = f"{contracts}/{made['uuid']}"
    assert api.expect(200, "PATCH", path, {"units": 2, "margin": "fat"})["version"] == 2
    assert api.refused(400, "PATCH", path, {"units": 2**53}) == "not-canonical"
    record = {"tenantUuid": cast.acme.pk, "aggregateUuid": made["uuid"]}
    last = api.items(path_of(record, "/events"))[-1]
    assert (last["data"], last["actorName"]) == ({"units": 2}, "member@acme.test")


def test_a_file_is_uploaded_into_its_owners_folder_within_the_limit(cast, settings):
    def upload(caller, org, content):
        file = SimpleUploadedFile("plan.txt", content)
        return caller.api.post(org.url("/attachments"), {"file": file})

    settings.TENANTRY_MAX_UPLOAD_BYTES = 10
    assert upload(cast.acme.admin, cast.acme, b"x" * 11).status_code == 413
    for org in (cast.acme, cast.labs):
        made = upload(cast.acme.admin, org, org.tenant.name.encode()).json()
        with tenant_scope(org.tenant):
            assert Attachment.objects.get().file.name.startswith(f"tenants/{org.pk}/attachments/")
        path = org.url(f"/attachments/{made['id']}/content")
        assert cast.reseller.admin.api.get(path).getvalue() == org.tenant.name.encode()


def test_the_routes_are_described_in_openapi(db):
    paths = SchemaGenerator(patterns=router.urls).get_schema(public=True)["paths"]
    orders = paths["/api/tenants/{tenantUuid}/orders"]
    assert {"mode", "orderBy", "customer"} <= {p["name"] for p in orders["get"]["parameters"]}
    uploads = paths["/api/tenants/{tenantUuid}/attachments"]["post"]["requestBody"]["content"]
    assert "multipart/form-data" in uploads
