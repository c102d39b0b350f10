import pytest

from bridges.models import Stakeholder
from tenants import services
from tests.effects import events, nothing_changes
from tests.factories import OPERATOR, TenantFactory
from trust.models import Grant


def test_suspension_shuts_out_members_tokens_and_delegates_but_no_sub_tenant(cast):
    acme, above = cast.acme, cast.reseller.admin.api
    insiders = [acme.admin, acme.service, cast.agency.admin]
    answer = above.expect(200, "POST", acme.url("/suspend"), {"reason": "Unpaid"})
    assert answer["status"] == "suspended"
    for caller in insiders:
        caller.api.refused(403, "GET", acme.url())
    acme.admin.api.refused(403, "POST", acme.url("/resume"))
    cast.labs.admin.api.read(cast.labs.url("/identities"))
    above.read(acme.url("/identities"))
    child = {"name": "Child", "parentUuid": acme.pk}
    assert above.refused(409, "POST", "/api/tenants", child) == "tenant-not-active"
    with nothing_changes():
        above.expect(200, "POST", acme.url("/suspend"))
        above.expect(200, "POST", acme.url("/restore"))
    for log in (acme, cast.reseller):
        assert [e.data["reason"] for e in events(log.tenant, "TenantSuspendedEvent")] == ["Unpaid"]
    above.expect(200, "POST", acme.url("/resume"))
    for caller in insiders:
        caller.api.read(acme.url())
    with nothing_changes():
        above.expect(200, "POST", acme.url("/resume"))


def test_an_ancestor_suspends_a_self_managed_tenant_but_nothing_behind_it(cast):
    above = cast.holding.admin.api
    above.refused(403, "POST", cast.acme.url("/suspend"))
    above.expect(200, "POST", cast.reseller.url("/suspend"))
    cast.reseller.admin.api.refused(403, "GET", cast.acme.url())


@pytest.mark.parametrize(
    ("method", "rest", "body"),
    [
        ("PATCH", "", {"name": "Root"}),
        ("PATCH", "", {"selfManaged": True}),
        ("POST", "/suspend", None),
        ("DELETE", "?confirm=SYSTEM", None),
    ],
)
def test_the_system_tenant_is_fixed(cast, method, rest, body):
    assert cast.root.api.refused(409, method, cast.system.url(rest), body) == "system-tenant"


def test_a_bridge_keeps_its_barrier(cast):
    api = cast.bridge.admin.api
    for body in ({"selfManaged": False}, {"auditVisibleToAncestors": True}):
        assert api.refused(409, "PATCH", cast.bridge.url(), body) == "tenant-is-bridge"
    api.expect(200, "PATCH", cast.bridge.url(), {"name": "Venture", "selfManaged": True})


def test_deletion_needs_the_name_and_no_live_children(cast):
    api, acme = cast.acme.admin.api, cast.acme
    with nothing_changes():
        api.refused(400, "DELETE", cast.labs.url())
        assert api.refused(400, "DELETE", cast.labs.url("?confirm=Acme")) == "confirmation-required"
        assert api.refused(409, "DELETE", acme.url("?confirm=Acme")) == "tenant-has-children"
    api.expect(204, "DELETE", cast.labs.url("?confirm=Acme Labs&reason=Closed"))
    assert events(cast.labs.tenant, "TenantRemovedEvent")[0].data["reason"] == "Closed"
    api.expect(204, "DELETE", acme.url("?confirm=Acme"))
    api.refused(403, "GET", acme.url())
    above = cast.reseller.admin.api
    assert above.read(acme.url())["status"] == "deleted"
    above.refused(403, "GET", acme.url("/identities"))
    assert above.refused(409, "POST", acme.url("/suspend")) == "tenant-deleted"
    assert above.refused(409, "POST", cast.labs.url("/restore")) == "parent-deleted"
    with nothing_changes():
        cast.root.api.expect(204, "DELETE", acme.url("?confirm=Acme"))


def test_restoring_brings_back_members_and_status_but_no_relation(cast):
    acme, above = cast.acme, cast.reseller.admin.api
    services.move_tenant(actor=OPERATOR, tenant=cast.labs.pk, parent=cast.reseller.pk)
    above.expect(200, "POST", acme.url("/suspend"))
    above.expect(204, "DELETE", acme.url("?confirm=Acme"))
    assert above.expect(200, "POST", acme.url("/restore"))["status"] == "suspended"
    above.expect(200, "POST", acme.url("/resume"))
    acme.member.api.read(acme.url())
    acme.service.api.read(acme.url())
    assert not Grant.objects.exists()
    assert Stakeholder.objects.get(tenant=acme.pk).status == "left"
    cast.agency.admin.api.refused(403, "GET", acme.url())
    acme.admin.api.refused(403, "GET", cast.bridge.url())


def test_a_parent_reads_no_reason_or_person_from_behind_a_barrier_and_nothing_of_a_bridge(cast):
    for org in (cast.initech, cast.bridge):
        org.admin.api.expect(204, "DELETE", org.url(f"?confirm={org.tenant.name}&reason=Private"))
    (told,) = events(cast.reseller.tenant, "TenantRemovedEvent")
    assert "reason" not in told.data
    (own,) = events(cast.initech.tenant, "TenantRemovedEvent")
    seen = str(cast.reseller.admin.api.items(cast.reseller.url("/events")))
    assert own.actor["email"] == "admin@initech.test"
    assert not any(own.actor[key] in seen for key in ("email", "accountUuid", "identityUuid"))
    assert (told.actor["name"], told.actor_uuid) == ("Initech", None)
    assert events(cast.system.tenant, "TenantRemovedEvent") == []


def test_a_name_stays_unique_when_renaming(cast):
    api, path = cast.acme.admin.api, cast.acme.url()
    for taken in (" GLOBEX ", "system"):
        assert api.refused(409, "PATCH", path, {"name": taken}) == "name-taken"
    api.refused(400, "PATCH", path, {"name": "two\nlines"})
    assert api.expect(200, "PATCH", path, {"name": "ACME"})["name"] == "ACME"


def test_patched_fields_limit_what_changes(cast):
    api, path = cast.acme.admin.api, cast.acme.url()
    body = {"name": "", "attributes": {"my_key": 1}, "patchedFields": ["attributes"]}
    answer = api.expect(200, "PATCH", path, body)
    assert (answer["name"], answer["attributes"]) == ("Acme", {"my_key": 1})
    with nothing_changes():
        api.expect(200, "PATCH", path, {"name": "Other", "patchedFields": []})
        api.refused(400, "PATCH", path, {"name": "Other", "patchedFields": ["status"]})
        # A delegate may send back what it read, barrier and all.
        cast.agency.admin.api.expect(200, "PATCH", path, answer)
        cast.agency.admin.api.refused(403, "PATCH", path, {**answer, "selfManaged": True})


def test_an_attribute_holds_any_json(cast):
    api, acme = cast.acme.admin.api, cast.acme
    for value in (None, 1, True, "text", {"snake_case": [1.5]}):
        api.expect(204, "PUT", acme.url("/attributes/a/b c"), {"value": value})
        assert repr(api.read(acme.url())["attributes"]) == repr({"a/b c": value})
    assert len(events(acme.tenant, "TenantAttributeSetEvent")) == 5
    with nothing_changes():
        for key, body in (("k", {}), ("k", {"value": "x" * 70_000}), ("k" * 101, {"value": 1})):
            api.refused(400, "PUT", acme.url(f"/attributes/{key}"), body)
    api.expect(204, "DELETE", acme.url("/attributes/a/b c"))
    assert api.read(acme.url())["attributes"] == {}


def test_tenants_are_filtered_by_attributes(cast):
    for name, parent, attributes in [
        ("A", cast.reseller, {"plan": "pro", "seats": 5, "url": "https://a.test"}),
        ("B", cast.reseller, {"plan": "pro", "seats": "5", "trial": True}),
        ("C", cast.reseller, {"plan": "free", "seats": 5}),
        ("D", cast.decoy, {"plan": "pro", "seats": 5}),
    ]:
        TenantFactory(name=name, parent=parent.tenant, attributes=attributes)
    api = cast.reseller.admin.api
    for query, expected in [
        ("plan:pro", "AB"),
        ("plan:pro,seats:5", "AB"),
        ("trial:true", "B"),
        ("url:https://a.test", "A"),
        ("seats:NaN", ""),
    ]:
        found = api.items(f"/api/tenants?attributes={query}")
        assert "".join(tenant["name"] for tenant in found) == expected
    for bad in ("plan", ",".join(["a:b"] * 21)):
        api.refused(400, "GET", f"/api/tenants?attributes={bad}")


def test_history_follows_the_logs_barrier(cast):
    def histories(caller):
        listed = caller.api.items("/api/tenants?includeHistory=true")
        return {t["name"]: [e["type"] for e in t["history"]] for t in listed if "history" in t}

    api = cast.reseller.admin
    api.api.expect(200, "PATCH", cast.acme.url(), {"name": "Acme Two"})
    api.api.expect(200, "POST", cast.acme.url("/suspend"))
    assert histories(api) == {
        "Acme Labs": ["TenantCreatedEvent"],
        "Acme Two": ["TenantSuspendedEvent", "TenantUpdatedEvent", "TenantCreatedEvent"],
        "Reseller": ["TenantCreatedEvent"],
    }
    assert histories(cast.reseller.member) == {}
    one = cast.initech.url("?includeHistory=true")
    assert "history" not in api.api.read(one)
    cast.initech.admin.api.expect(200, "PATCH", one, {"auditVisibleToAncestors": True})
    assert api.api.read(one)["history"][0]["data"]["before"] == {"auditVisibleToAncestors": False}
    assert "history" not in api.api.read(cast.initech.url())


def test_history_is_bounded(cast, monkeypatch):
    monkeypatch.setattr("tenants.api.history.MAX_EVENTS", 2)
    for n in range(3):
        services.set_attribute(actor=OPERATOR, tenant=cast.acme.pk, key="n", value=n)
    history = cast.acme.admin.api.read(cast.acme.url("?includeHistory=true"))["history"]
    assert [event["data"]["value"] for event in history] == [2, 1]
