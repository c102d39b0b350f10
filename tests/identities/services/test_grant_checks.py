"""Nobody grants more than they hold."""

import pytest

from tests.effects import events, nothing_changes
from tests.factories import GroupFactory, PersonFactory, ServiceFactory

EXCEEDS = "exceeds-own-permissions"


@pytest.fixture
def manager(cast):
    held = ["Group.*", "Identity.*", "Invitation.*", "Token.*", "Invoice.List"]
    return PersonFactory(tenant=cast.acme.tenant, permissions=held)


@pytest.mark.parametrize(
    "more",
    [
        {"permissions": ["Invoice.Get"]},
        {"permissions": ["Invoice.*"]},
        {"permissions": ["*.List"]},
        {"permissions": ["Data.List"]},
        {"permissions": ["Invoice.List"], "reach": "subtree"},
    ],
)
def test_not_by_any_route(cast, manager, more):
    acme, api = cast.acme, manager.api
    held = api.create(acme.url("/groups"), {"name": "Held", "permissions": ["Invoice.List"]})
    wider = {"groupUuids": [GroupFactory(tenant=acme.tenant, **more).pk]}
    robot = ServiceFactory(tenant=acme.tenant, **more)
    with nothing_changes():
        codes = {
            api.refused(403, "POST", acme.url("/groups"), {"name": "Wider", **more}),
            api.refused(403, "PATCH", acme.url(f"/groups/{held['groupUuid']}"), more),
            api.refused(403, "PATCH", acme.url(f"/identities/{manager.identity.pk}"), wider),
            api.refused(
                403, "POST", acme.url("/identities"), {"kind": "service", "name": "CI", **wider}
            ),
            api.refused(
                403, "POST", acme.url("/invitations"), {"email": "a@example.test", **wider}
            ),
            api.refused(403, "POST", acme.url(f"/identities/{robot.identity.pk}/tokens")),
        }
    assert codes == {EXCEEDS}


def test_what_is_held_may_be_granted(cast, manager):
    acme, api = cast.acme, manager.api
    group = api.create(acme.url("/groups"), {"name": "Held", "permissions": ["Invoice.List"]})
    held = {"groupUuids": [group["groupUuid"]]}
    robot = api.create(acme.url("/identities"), {"kind": "service", "name": "CI", **held})
    api.create(acme.url(f"/identities/{robot['identityUuid']}/tokens"))
    api.create(acme.url("/invitations"), {"email": "a@example.test", **held})
    kept = {"groupUuids": [group["groupUuid"], acme.group("Members").pk]}
    api.expect(200, "PATCH", acme.url(f"/identities/{acme.member.identity.pk}"), kept)


def test_only_an_administrator_makes_or_unmakes_one(cast):
    acme = cast.acme
    second = PersonFactory(tenant=acme.tenant, groups=["Administrators"])
    almighty = PersonFactory(tenant=acme.tenant, permissions=["*.*"], reach="subtree")
    promotion = {"groupUuids": [acme.group("Administrators").pk]}
    member, admin = (acme.url(f"/identities/{who.identity.pk}") for who in (acme.member, second))
    for api in (almighty.api, acme.service.api):
        assert api.refused(403, "PATCH", member, promotion) == EXCEEDS
        assert api.refused(403, "PATCH", admin, {"groupUuids": []}) == EXCEEDS
        assert api.refused(403, "DELETE", admin) == EXCEEDS
    cast.reseller.admin.api.expect(200, "PATCH", member, promotion)
    acme.admin.api.expect(204, "DELETE", admin)


def test_a_service_in_the_system_administrators_is_an_ordinary_ancestor(cast):
    robot = ServiceFactory(tenant=cast.system.tenant, groups=["Administrators"])
    robot.api.read(cast.globex.url("/identities"))
    robot.api.expect(403, "GET", cast.acme.url("/identities"))


def test_a_group_change_counts_from_the_next_request(cast):
    path = cast.acme.url(f"/groups/{cast.acme.group('Viewers').pk}")
    cast.acme.viewer.api.expect(403, "GET", cast.acme.url("/events"))
    cast.acme.admin.api.expect(
        200, "PATCH", path, {"permissions": ["Event.List"], "reach": "subtree"}
    )
    cast.acme.viewer.api.read(cast.labs.url("/events"))
    cast.acme.viewer.api.expect(403, "GET", cast.acme.url("/groups"))
    assert events(cast.acme.tenant)[-1].data["before"]["reach"] == "tenant"


def test_groups_keep_their_rules(cast):
    api, groups = cast.acme.admin.api, cast.acme.url("/groups")
    administrators = f"{groups}/{cast.acme.group('Administrators').pk}"
    with nothing_changes():
        assert api.refused(409, "POST", groups, {"name": " MEMBERS"}) == "name-taken"
        for permission in ("Invoice", "Tenant.Fly", "a.b.c"):
            body = {"name": "New", "permissions": [permission]}
            assert api.refused(400, "POST", groups, body) == "unknown-permission"
        api.expect(400, "POST", groups, {"name": "New", "reach": "world"})
        api.expect(
            409, "POST", groups, {"name": "New", "groupUuid": cast.decoy.group("Members").pk}
        )
        assert api.refused(409, "PATCH", administrators, {"permissions": []}) == "built-in-group"
        assert api.refused(409, "PATCH", administrators, {"name": "Bosses"}) == "built-in-group"
        api.expect(200, "PATCH", administrators, {"name": "Administrators"})
    api.create(groups, {"name": "Billing"})
    cast.globex.admin.api.create(cast.globex.url("/groups"), {"name": "Billing"})
