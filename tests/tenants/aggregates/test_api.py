from uuid import uuid4

import pytest
from drf_spectacular.generators import SchemaGenerator

from bridges.api.lineage import urls as lineage_urls
from tenants.access import Kind, Permission
from tenants.access import permissions as registry
from tenants.isolation import tenant_scope
from tenants.usage import usage_by_tenant
from tests.effects import events, nothing_changes
from tests.factories import OPERATOR, PersonFactory
from tests.testapp.models import Contract
from trust.services import grant_trust

from .records import asset_in, edit, path_of, person_in, record_in, workspace_in


def contract_in(org, **values):
    with tenant_scope(org.tenant):
        return Contract.objects.create(**values)


def listed(caller, org, query=""):
    page = caller.api.read(org.url(f"/aggregates?{query}"))
    assert page["total"] == len(page["items"])
    return sorted(item["data"].get("title") or item["data"]["number"] for item in page["items"])


def test_a_record_is_created_patched_and_deleted(cast):
    api, uuid = cast.acme.member.api, uuid4()
    data = {"snake_key": {"a": 1, "b": 2}, "list": [1, 2], "gone": "soon"}
    body = {"aggregateUuid": uuid, "domain": "Invoice", "data": data}
    made = api.create(cast.acme.url("/aggregates"), body)
    assert (made["data"], made["version"], made["_originRef"]) == (data, 1, None)
    assert api.refused(409, "POST", cast.acme.url("/aggregates"), body) == "duplicate"

    patch = {"data": {"snake_key": {"b": None}, "list": [3], "gone": None}, "expectedVersion": 1}
    patched = api.expect(200, "PATCH", path_of(made), patch)
    assert (patched["data"], patched["version"]) == ({"snake_key": {"a": 1}, "list": [3]}, 2)
    with nothing_changes():
        assert api.refused(409, "PATCH", path_of(made), patch) == "stale-version"
        assert api.refused(409, "DELETE", path_of(made, "?expectedVersion=1")) == "stale-version"
        assert api.expect(200, "PATCH", path_of(made), {"data": patch["data"]}) == patched

    api.expect(204, "DELETE", path_of(made))
    assert api.refused(404, "GET", path_of(made, "/events")) == "not-found"
    assert [(e.type[9:-5], e.data) for e in events(cast.acme.tenant)[-3:]] == [
        (type, {"aggregateUuid": str(uuid), "domain": "Invoice", "version": version})
        for type, version in (("Created", 1), ("Updated", 2), ("Removed", 2))
    ]


def test_bad_input_is_refused_with_its_cause(cast, settings):
    api, record = cast.acme.admin.api, record_in(cast.acme)
    settings.TENANTRY_MAX_RECORD_BYTES = 100
    with nothing_changes():
        for domain in ("Tenant", "secret", "Data", "Asset", "Two words", "A.B", "x" * 65):
            body = {"domain": domain, "data": {}}
            assert api.refused(400, "POST", cast.acme.url("/aggregates"), body) == "invalid-domain"
        for data, status, code in (
            ({"n": [-(2**53)]}, 400, "not-canonical"),
            ({"n": float("inf")}, 400, "invalid"),
            ({"\ud800": 1}, 400, "invalid"),
            ([1], 400, "invalid"),
            (None, 400, "invalid"),
            ({"text": "x" * 90}, 413, "too-large"),
        ):
            body = {"domain": "Invoice", "data": data}
            assert api.refused(status, "POST", cast.acme.url("/aggregates"), body) == code
            assert api.refused(status, "PATCH", path_of(record), body) == code
        for query in ("data=nocolon", "domain=a.b", "orderBy=data", "imported=maybe", "mode=all"):
            api.expect(400, "GET", cast.acme.url(f"/aggregates?{query}"))


def test_permissions_go_by_domain(cast):
    invoice, note = (
        record_in(cast.acme, {"title": "I"}),
        record_in(cast.acme, {"title": "N"}, "Note"),
    )
    contract = contract_in(cast.acme, number="C")
    clerk = PersonFactory(tenant=cast.acme.tenant, permissions=["Invoice.*", "Contract.List"])
    assert listed(cast.acme.viewer, cast.acme) == ["C", "I", "N"]
    assert listed(clerk, cast.acme) == ["C", "I"]
    clerk.api.expect(200, "PATCH", path_of(invoice), {"data": {"paid": True}})
    with nothing_changes():
        for method, path in (
            *((method, path_of(note)) for method in ("GET", "PATCH", "DELETE")),
            *(("GET", path_of(note, rest)) for rest in ("/events", "/lineage")),
            ("GET", path_of(contract)),
            ("GET", cast.acme.url("/aggregates?domain=Note")),
            ("POST", cast.acme.url("/aggregates")),
        ):
            clerk.api.expect(403, method, path, {"domain": "Note", "data": {}})
    sides = {"tenant": cast.acme.tenant, "trusted": cast.agency.tenant}
    grant_trust(actor=OPERATOR, **sides, permissions=["Note.List"])
    assert listed(cast.agency.admin, cast.acme) == ["N"]


def test_a_patch_may_be_sent_as_a_merge_patch(cast):
    path, body = path_of(record_in(cast.acme, {"a": 1})), '{"data": {"a": null, "b": 2}}'
    answer = cast.acme.member.api.patch(path, body, "application/merge-patch+json")
    assert answer.json()["data"] == {"b": 2}


def test_a_permission_that_a_project_registers_counts_for_records(cast, monkeypatch):
    for domain in ("Invoice", "Salary", "Report", "Audit"):
        record_in(cast.acme, {"title": domain}, domain)
    report = record_in(cast.acme, {"title": "Report"}, "Report")
    for permission in (
        Permission(name="Salary.List", decide=lambda actor, tenant, way: way.administrator),
        Permission(name="Audit.List", from_above=True),
        Permission(name="Report.Get", kind=Kind.METADATA),
        Permission(name="Report.List", kind=Kind.METADATA),
    ):
        monkeypatch.setitem(registry._registry, permission.name, permission)
    assert "Salary" in listed(cast.acme.admin, cast.acme)
    assert "Salary" not in listed(cast.acme.member, cast.acme)
    assert "Audit" in listed(cast.reseller.admin, cast.acme)
    assert "Audit" not in listed(cast.acme.admin, cast.acme)
    # Its kind would let it through a barrier.
    body = {"domain": "Report", "data": {}}
    assert cast.acme.admin.api.refused(400, "POST", cast.acme.url("/aggregates"), body)
    for path in (path_of(report), cast.acme.url("/aggregates")):
        cast.holding.admin.api.expect(403, "GET", path)


def test_a_group_granted_in_a_workspace_reaches_only_its_records(cast):
    design, sales = workspace_in(cast.acme, "Design"), workspace_in(cast.acme, "Sales")
    own = record_in(cast.acme, {"title": "Design"}, workspace_uuid=design.pk)
    others = [record_in(cast.acme, workspace_uuid=uuid) for uuid in (sales.pk, None)]
    contract_in(cast.acme, number="Ours", workspace=design)
    others.append(contract_in(cast.acme, number="Theirs", workspace=sales))
    designer = person_in(design, ["Data.*"])
    api, collection = designer.api, cast.acme.url("/aggregates")
    assert listed(designer, cast.acme) == ["Design", "Ours"]
    with nothing_changes():
        for other in others:
            for method, rest in (("GET", ""), ("GET", "/events"), ("PATCH", ""), ("DELETE", "")):
                api.expect(404, method, path_of(other, rest), {})
            api.expect(404, "POST", path_of(other, f"/import-to/{cast.bridge.pk}"))
            body = {"domain": "Invoice", "data": {}, "workspaceUuid": other.workspace_id}
            api.expect(403, "POST", collection, body)
            api.expect(403, "PATCH", path_of(own), body)
    api.create(collection, {"domain": "Invoice", "data": {}, "workspaceUuid": design.pk})

    admin, foreign = cast.acme.admin.api, workspace_in(cast.decoy, "Decoy")
    body = {"workspaceUuid": foreign.pk}
    assert admin.refused(400, "PATCH", path_of(own), body) == "unknown-workspace"
    assert admin.expect(200, "PATCH", path_of(own), {"workspaceUuid": sales.pk})["version"] == 1
    api.expect(404, "GET", path_of(own))


def test_a_subtree_list_needs_reach_in_each_domain_and_stops_at_barriers(cast):
    for org in (cast.reseller, cast.acme, cast.initech, cast.decoy, cast.bridge):
        record_in(org, {"title": org.tenant.name})
    contract_in(cast.labs, number="Labs")
    assert listed(cast.reseller.admin, cast.reseller, "mode=subtree") == [
        "Acme",
        "Labs",
        "Reseller",
    ]
    assert listed(cast.reseller.admin, cast.reseller, "tenantStatus=suspended") == []
    assert listed(cast.holding.admin, cast.holding, "mode=subtree") == []
    lawyer = PersonFactory(tenant=cast.reseller.tenant, permissions=["Contract.*"], reach="subtree")
    assert listed(lawyer, cast.reseller, "mode=subtree") == ["Labs"]
    cast.reseller.member.api.expect(403, "GET", cast.reseller.url("/aggregates?mode=subtree"))


def test_lists_filter_order_and_page_across_models(cast):
    api, design = cast.acme.admin.api, workspace_in(cast.acme, "Design")
    first = record_in(cast.acme, {"title": "Pumps 100%", "units": 3, "is_final": True})
    contract = contract_in(
        cast.acme, number="Pump deal", units=3, margin="secret", workspace=design
    )
    note = record_in(cast.acme, {"title": "Valves", "units": "3"}, "Note")
    middle = api.create(path_of(edit(note, {"seen": 1}), f"/import-to/{cast.bridge.pk}"))
    api.create(path_of(middle, f"/reimport-to/{cast.acme.pk}"))
    for query, expected in {
        "domain=Contract,Invoice": ["Pump deal", "Pumps 100%"],
        "domain=Note&imported=false": ["Valves"],
        f"workspaceUuid={design.pk}": ["Pump deal"],
        "search=pump": ["Pump deal", "Pumps 100%"],
        "search=%25": ["Pumps 100%"],
        "search=secret": [],
        "data=margin:secret": [],
        "data=units:3&imported=false": ["Pump deal", "Pumps 100%", "Valves"],
        "data=units:3,is_final:false": ["Pump deal"],
        "data=units:1e999": [],
        "data=amount:1e999999": [],
        "data=signed_on:2026-13-01": [],
        f"data=country:{10**30}": [],
        f"sourceTenantUuid={cast.bridge.pk}": ["Valves"],
        f"sourceAggregateUuid={note.uuid}": [],
        f"updatedAfter={contract.updated_at:%Y-%m-%dT%H:%M:%S.%fZ}": ["Valves", "Valves"],
    }.items():
        assert listed(cast.acme.admin, cast.acme, query) == expected, query
    page = api.read(cast.acme.url("/aggregates?orderBy=domain&pageSize=1&page=2"))
    assert (page["total"], page["items"][0]["aggregateUuid"]) == (4, str(first.uuid))
    domains = [item["domain"] for item in api.items(cast.acme.url("/aggregates"))]
    assert domains == ["Note", "Note", "Contract", "Invoice"]


@pytest.mark.parametrize(("role", "status"), [("admin", 201), ("member", 403)])
def test_only_administrators_share_by_default(cast, role, status):
    caller = getattr(cast.bridge, role)
    home = cast.acme if role == "admin" else cast.globex
    caller.api.expect(status, "POST", path_of(record_in(home), f"/import-to/{cast.bridge.pk}"))


def test_a_typed_models_permissions_are_in_the_registry(cast):
    listed = cast.acme.admin.api.items("/api/permissions?pageSize=500")
    described = {each["name"]: each["description"] for each in listed}
    assert described["Contract.Share"] == "Copy contracts into or out of a bridge"


def test_openapi_describes_the_body_of_an_action():
    schema = SchemaGenerator(patterns=lineage_urls.urlpatterns).get_schema(public=True)
    bodies = [
        str(path["post"]["requestBody"]) for path in schema["paths"].values() if "post" in path
    ]
    assert ["CrossingRequest" in body for body in bodies] == [True, True]


def test_usage_counts_records_of_every_model_and_files(cast):
    edit(record_in(cast.acme, {}), {"é": 1})
    contract = contract_in(cast.acme, number="7")
    asset_in(cast.acme, b"12345")
    with tenant_scope(cast.acme.tenant):
        usage = usage_by_tenant([cast.acme.pk])[cast.acme.pk]
        size = len('{}{"é":1}'.encode()) + len(contract.stream.get().canonical_data)
    assert {
        "records": 2,
        "recordBytes": size,
        "assets": 1,
        "assetBytes": 5,
    }.items() <= usage.items()
