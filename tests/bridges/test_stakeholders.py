from uuid import uuid4

import pytest

from tenants import SYSTEM_TENANT_UUID
from tests.effects import events, nothing_changes, run_jobs
from tests.factories import PersonFactory, identity_of, url


def invite(cast, org, status=201):
    body = {"stakeholderTenantUuid": org.pk}
    return cast.acme.admin.api.expect(status, "POST", cast.bridge.url("/stakeholders"), body)


def stint(cast, org):
    return cast.bridge.url(f"/stakeholders/{org.pk}")


def statuses(cast, query=""):
    items = cast.root.api.items(cast.bridge.url(f"/stakeholders{query}"))
    return [item["status"] for item in items if item["name"] == "Agency"]


def test_a_founder_joins_at_once_and_administers_the_bridge(cast):
    api = cast.globex.admin.api
    body = {"name": "Forum", "type": "bridge", "homeTenantUuid": cast.globex.pk}
    bridge = api.create("/api/tenants", body)
    assert (bridge["selfManaged"], bridge["parentUuid"]) == (True, str(SYSTEM_TENANT_UUID))
    (stakeholder,) = api.items(url(bridge["tenantUuid"], "/stakeholders"))
    assert (stakeholder["name"], stakeholder["status"]) == ("Globex", "joined")
    (invitation,) = api.items(url(bridge["tenantUuid"], "/identity-invitations"))
    assert (invitation["status"], invitation["homeName"]) == ("joined", "Globex")
    identity = identity_of(cast.globex.admin, bridge["tenantUuid"])
    assert [group.name for group in identity.groups] == ["Administrators"]


def test_a_system_administrator_founds_a_bridge_without_stakeholders(cast):
    bridge = cast.root.api.create("/api/tenants", {"name": "Forum", "type": "bridge"})
    assert cast.root.api.items(url(bridge["tenantUuid"], "/stakeholders")) == []
    assert cast.root.api.items(url(bridge["tenantUuid"], "/identities")) == []


@pytest.mark.parametrize(
    ("change", "status"),
    [
        (lambda cast: {"homeTenantUuid": None}, 400),
        (lambda cast: {"homeTenantUuid": cast.decoy.pk}, 403),
        (lambda cast: {"homeTenantUuid": cast.labs.pk}, 400),  # an ancestor is no member there
        (lambda cast: {"parentUuid": cast.acme.pk}, 400),
        (lambda cast: {"selfManaged": False}, 400),
        (lambda cast: {"adminEmail": cast.decoy.admin.email}, 400),
        (lambda cast: {"name": " joint VENTURE"}, 409),
    ],
)
def test_a_bad_founding_leaves_nothing(cast, change, status):
    body = {"name": "Forum", "type": "bridge", "homeTenantUuid": cast.acme.pk, **change(cast)}
    with nothing_changes():
        cast.acme.admin.api.expect(status, "POST", "/api/tenants", body)


def test_a_bridge_has_no_children_and_no_ordinary_members(cast):
    root, body = cast.root.api, {"email": "new@example.test"}
    child = {"name": "Child", "parentUuid": cast.bridge.pk}
    with nothing_changes():
        assert root.refused(400, "POST", "/api/tenants", child) == "bridge-has-no-children"
        assert (
            root.refused(409, "POST", cast.bridge.url("/invitations"), body) == "tenant-is-bridge"
        )
        assert root.refused(409, "POST", cast.bridge.url("/identities"), body) == "tenant-is-bridge"


def test_nothing_flows_into_a_bridge_from_the_root(cast):
    staff = PersonFactory(tenant=cast.system.tenant, permissions=["*.*"], reach="subtree")
    staff.api.read(cast.globex.url())
    staff.api.expect(403, "GET", cast.bridge.url())
    assert "Joint Venture" not in str(staff.api.read("/api/tenants"))
    assert "Joint Venture" not in str(staff.api.read(cast.system.url("/events?pageSize=500")))


def test_an_invited_tenant_is_told_finds_the_invitation_and_joins(cast, mailoutbox):
    invite(cast, cast.agency)
    run_jobs()
    assert [(m.to, m.subject) for m in mailoutbox] == [
        (["admin@agency.test"], "Agency is invited to Joint Venture")
    ]
    api = cast.agency.admin.api
    (waiting,) = api.items(cast.agency.url("/bridges?status=invited"))
    assert (waiting["tenantUuid"], waiting["name"]) == (str(cast.bridge.pk), "Joint Venture")
    assert api.items(cast.agency.url("/bridges?status=joined")) == []

    assert api.expect(200, "PATCH", stint(cast, cast.agency))["status"] == "joined"
    assert len(api.items(cast.agency.url("/bridges?status=joined"))) == 1
    api.expect(403, "GET", cast.bridge.url())
    for org in (cast.agency, cast.bridge):
        last = events(org.tenant)[-1]
        assert (last.type, last.rule) == ("BridgeStakeholderJoinedEvent", "member")
        assert last.subject_tenant_uuid == cast.agency.pk


def test_history_stays_and_a_former_stakeholder_is_invited_again(cast):
    own, bridges = cast.agency.admin.api, cast.acme.admin.api
    invite(cast, cast.agency)
    own.expect(204, "DELETE", stint(cast, cast.agency))
    for ender in (own, bridges):
        invite(cast, cast.agency)
        own.expect(200, "PATCH", stint(cast, cast.agency))
        ender.expect(204, "DELETE", stint(cast, cast.agency))
    assert statuses(cast) == ["removed"]
    assert statuses(cast, "?includeHistory=true") == ["declined", "left", "removed"]
    assert own.items(cast.agency.url("/bridges")) == []


def test_a_step_in_the_wrong_state_changes_nothing(cast):
    own = cast.agency.admin.api
    with nothing_changes():
        own.expect(404, "PATCH", stint(cast, cast.agency))
        own.expect(404, "DELETE", stint(cast, cast.agency))
        cast.globex.admin.api.expect(409, "PATCH", stint(cast, cast.globex))
        invite(cast, cast.globex, 409)
        invite(cast, cast.bridge, 400)
    invite(cast, cast.agency)
    with nothing_changes():
        invite(cast, cast.agency, 409)
    own.expect(204, "DELETE", stint(cast, cast.agency))
    with nothing_changes():
        own.expect(409, "PATCH", stint(cast, cast.agency))
        own.expect(409, "DELETE", stint(cast, cast.agency))


def test_only_a_bridge_has_stakeholders_and_only_a_tenant_is_one(cast):
    api, path = cast.acme.admin.api, cast.acme.url("/stakeholders")
    assert api.refused(400, "GET", path) == "not-a-bridge"
    assert (
        api.refused(400, "POST", path, {"stakeholderTenantUuid": cast.globex.pk}) == "not-a-bridge"
    )
    nobody = {"stakeholderTenantUuid": uuid4()}
    assert api.refused(400, "POST", cast.bridge.url("/stakeholders"), nobody) == "unknown-tenant"


def test_a_bridge_is_claimed_only_when_it_has_no_administrator(cast):
    api, claim = cast.globex.admin.api, cast.bridge.url("/claim")
    home = {"homeTenantUuid": cast.globex.pk}
    assert api.refused(409, "POST", claim, home) == "bridge-has-administrator"
    cast.acme.admin.api.expect(204, "DELETE", stint(cast, cast.acme))
    former = {"homeTenantUuid": cast.acme.pk}
    assert cast.acme.admin.api.refused(409, "POST", claim, former) == "home-not-joined"

    assert api.expect(200, "POST", claim, home)["status"] == "joined"
    joined = api.items(cast.bridge.url("/identity-invitations?status=joined"))
    assert {item["email"] for item in joined} == {"admin@globex.test", "member@globex.test"}
    assert len(events(cast.globex.tenant, "BridgeClaimedEvent")) == 1
    api.expect(409, "POST", claim, home)


def test_a_claimer_keeps_the_one_invitation_that_they_had(cast):
    body = {"homeTenantUuid": cast.globex.pk, "email": cast.globex.admin.email}
    pending = cast.acme.admin.api.create(cast.bridge.url("/identity-invitations"), body)
    cast.acme.admin.api.expect(204, "DELETE", stint(cast, cast.acme))
    claimed = cast.globex.admin.api.expect(200, "POST", cast.bridge.url("/claim"), body)
    assert claimed["invitationUuid"] == pending["invitationUuid"]
