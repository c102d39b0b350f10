from uuid import uuid4

from identities.api.authzen.serializers import MAX_EVALUATIONS
from identities.oversight import evaluation
from tenants.services import suspend_tenant
from tests.effects import events
from tests.factories import OPERATOR, PersonFactory, ServiceFactory
from tests.tenants.access.test_rules import confine

ONE, MANY = "/access/v1/evaluation", "/access/v1/evaluations"


def question(caller, home=None, permission="Invoice.List", **tenant_context):
    kind = "account" if caller.account else "service"
    return {
        "subject": {"type": kind, "id": caller.actor.uuid, "properties": {"tenant_id": home}},
        "action": {"name": permission},
        "resource": {"type": "Invoice"},
        "context": {"tenant_context": tenant_context},
    }


def ask(caller, body):
    return caller.api.expect(200, "POST", ONE, body)


def tenants_in(answer):
    return set(answer["context"]["scope"]["tenant_ids"])


def uuids(*orgs):
    return {str(org.pk) for org in orgs}


def test_the_default_is_the_subject_tenants_subtree_within_its_barriers(cast):
    answer = ask(cast.reseller.admin, question(cast.reseller.admin, cast.reseller.pk))
    assert answer == {
        "decision": True,
        "context": {
            "rule": "member",
            "subject_tenant_id": str(cast.reseller.pk),
            "scope": {
                "mode": "subtree",
                "root_id": str(cast.reseller.pk),
                "barrier_mode": "all",
                "tenant_status": ["active", "suspended"],
                "tenant_ids": sorted(uuids(cast.reseller, cast.acme, cast.labs)),
                "workspace_ids": None,
            },
        },
    }


def test_a_subtree_needs_reach_and_trust_has_none(cast):
    for caller, rule in ((cast.acme.member, "member"), (cast.agency.admin, "trust")):
        assert not ask(caller, question(caller, root_id=cast.acme.pk))["decision"]
        alone = ask(caller, question(caller, root_id=cast.acme.pk, mode="root_only"))
        assert (alone["context"]["rule"], tenants_in(alone)) == (rule, uuids(cast.acme))
    assert [e.rule for e in events(cast.acme.tenant, "TenantEnteredEvent")] == ["trust"]


def test_barriers_are_ignored_only_for_what_they_do_not_stop(cast):
    admin, home = cast.reseller.admin, cast.reseller.pk
    for permission in ("Invoice.List", "Event.List", "Tenant.Suspend"):
        assert not ask(admin, question(admin, home, permission, barrier_mode="none"))["decision"]
    past = ask(admin, question(admin, home, "Usage.Get", barrier_mode="none"))
    within = ask(admin, question(admin, home, "Usage.Get"))
    assert tenants_in(past) - tenants_in(within) == uuids(cast.initech)
    everywhere = ask(cast.root, question(cast.root, cast.system.pk, barrier_mode="none"))
    assert uuids(cast.initech, cast.bridge) <= tenants_in(everywhere)


def test_an_ordinary_member_of_the_root_gets_no_bridges(cast):
    clerk = PersonFactory(tenant=cast.system.tenant, permissions=["*.*"], reach="subtree")
    answer = ask(clerk, question(clerk, cast.system.pk, "Usage.Get", barrier_mode="none"))
    assert answer["context"]["scope"]["exclude_bridges"] is True
    assert str(cast.bridge.pk) not in tenants_in(answer)
    about_root = ask(clerk, question(cast.root, cast.system.pk, barrier_mode="none"))
    assert about_root["context"]["scope"]["tenant_ids"] is None


def test_statuses_and_the_limit_on_listed_tenants(cast, monkeypatch):
    suspend_tenant(actor=OPERATOR, tenant=cast.labs.tenant)
    body = question(cast.acme.admin, cast.acme.pk, tenant_status=["active", "deleted"])
    assert tenants_in(ask(cast.acme.admin, body)) == uuids(cast.acme)
    monkeypatch.setattr(evaluation, "MAX_TENANTS_LISTED", 1)
    answer = ask(cast.acme.admin, question(cast.acme.admin, cast.acme.pk))
    assert (answer["decision"], answer["context"]["scope"]["tenant_ids"]) == (True, None)


def test_the_subject_tenant_limits_the_ways_that_count(cast):
    admin, there = cast.acme.admin, {"root_id": cast.bridge.pk, "mode": "root_only"}
    assert ask(admin, question(admin, cast.acme.pk, **there))["decision"]
    assert not ask(admin, question(admin, cast.globex.pk, **there))["decision"]


def test_workspaces(cast):
    workspace = str(confine(member := cast.acme.member))
    for asked, allowed in ((None, False), (uuid4(), False), (workspace, True), ("*", True)):
        body = question(member, cast.acme.pk, mode="root_only")
        body["resource"]["properties"] = {"workspace_id": asked}
        answer = ask(member, body)
        assert answer["decision"] is allowed
    assert answer["context"]["scope"]["workspace_ids"] == [workspace]


def test_asking_about_others_needs_the_permission_in_that_tenant(cast):
    gateway = ServiceFactory(tenant=cast.acme.tenant, permissions=["Access.Evaluate"])
    answer = ask(gateway, question(cast.acme.admin, cast.acme.pk))
    # It may not know of the sub-tenants.
    assert (answer["decision"], answer["context"]["scope"]["tenant_ids"]) == (True, None)
    assert ask(gateway, question(cast.acme.service, cast.acme.pk))["decision"]
    assert not ask(gateway, question(gateway))["decision"]
    gateway.api.expect(403, "POST", ONE, question(cast.acme.admin, root_id=cast.labs.pk))
    cast.acme.member.api.expect(403, "POST", ONE, question(cast.acme.admin, cast.acme.pk))
    from_unknown_provider = question(cast.acme.admin, cast.acme.pk)
    from_unknown_provider["subject"]["properties"]["issuer"] = "https://idp.example.test"
    assert not ask(gateway, from_unknown_provider)["decision"]


def test_a_denied_outsider_learns_nothing(cast):
    member = cast.agency.member
    real, missing = (ask(member, question(member, root_id=t)) for t in (cast.acme.pk, uuid4()))
    assert real == missing
    assert real["decision"] is False


def test_a_batch_takes_defaults_and_may_stop_early(cast):
    viewer = cast.acme.viewer
    names = ["Invoice.Delete", "Invoice.List", "nonsense", "Invoice.Get"]
    body = {
        **question(viewer, cast.acme.pk, mode="root_only"),
        "evaluations": [{"action": {"name": name}} for name in names],
    }

    def decisions(**options):
        answer = viewer.api.expect(200, "POST", MANY, {**body, "options": options})
        return [each["decision"] for each in answer["evaluations"]], answer["evaluations"]

    found, answers = decisions()
    assert found == [False, True, False, True]
    assert answers[2]["context"]["error"]["code"] == "unknown-permission"
    assert decisions(evaluations_semantic="deny_on_first_deny")[0] == [False]
    assert decisions(evaluations_semantic="permit_on_first_permit")[0] == [False, True]
    assert viewer.api.expect(200, "POST", MANY, {**body, "evaluations": []})["decision"] is True


def test_bad_requests_and_the_request_id(cast):
    admin = cast.acme.admin
    good = question(admin, cast.acme.pk)
    for path, body, word in [
        (ONE, {}, "subject"),
        (MANY, {}, "subject"),
        (ONE, question(admin), "root_id"),
        (ONE, question(admin, cast.acme.pk, mode="sideways"), "mode"),
        (MANY, {**good, "evaluations": [{}] * (MAX_EVALUATIONS + 1)}, "evaluations"),
    ]:
        assert word in admin.api.expect(400, "POST", path, body)["detail"]
    response = admin.api.post(ONE, good, "application/json", headers={"X-Request-ID": "abc-1"})
    assert (response.status_code, response["X-Request-ID"]) == (200, "abc-1")
