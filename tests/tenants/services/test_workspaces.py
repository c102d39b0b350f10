import pytest

from tenants import services
from tenants.access import standing
from tenants.isolation import tenant_scope
from tests.effects import events, nothing_changes
from tests.factories import OPERATOR, PersonFactory
from tests.testapp.models import Order


@pytest.fixture
def apollo(cast):
    """The path of a workspace of Acme's, which also has one named Gemini."""
    api, path = cast.acme.admin.api, cast.acme.url("/workspaces")
    cast.gemini = api.create(path, {"name": "Gemini"})["workspaceUuid"]
    cast.apollo = services.create_workspace(actor=OPERATOR, tenant=cast.acme.pk, name="Apollo").pk
    return f"{path}/{cast.apollo}"


def test_a_group_granted_in_a_workspace_applies_only_there(cast, apollo):
    acme, guest = cast.acme, PersonFactory(tenant=cast.acme.tenant, groups=[])

    def may(permission, workspace=None):
        return standing(guest.actor, acme.pk).may(permission, workspace=workspace)

    guest.api.refused(403, "GET", apollo)
    added = acme.admin.api.create(f"{apollo}/members", {"identityUuid": guest.identity.pk})
    assert added["groupUuids"] == [str(acme.group("Members").pk)]
    assert [w["name"] for w in guest.api.items(acme.url("/workspaces"))] == ["Apollo"]
    assert guest.api.items(f"{apollo}/members") == [added]
    for rest in (f"/workspaces/{cast.gemini}", f"/workspaces/{cast.gemini}/members", "/identities"):
        guest.api.refused(403, "GET", acme.url(rest))
    assert may("Order.Create", cast.apollo)
    assert not may("Order.Create")

    member = f"{apollo}/members/{guest.identity.pk}"
    acme.admin.api.expect(200, "PATCH", member, {"groupUuids": [acme.group("Viewers").pk]})
    assert may("Order.List", cast.apollo)
    assert not may("Order.Create", cast.apollo)
    acme.admin.api.expect(204, "DELETE", member)
    guest.api.refused(403, "GET", apollo)
    kinds = [e.type for e in events(acme.tenant) if e.type.startswith("WorkspaceMember")]
    assert kinds == [f"WorkspaceMember{what}Event" for what in ("Added", "Updated", "Removed")]


def test_administrators_of_a_workspace_do_not_administer_the_tenant(cast, apollo):
    acme = cast.acme
    groups = [acme.group("Administrators").pk]
    body = {"identityUuid": acme.viewer.identity.pk, "groupUuids": groups}
    acme.admin.api.create(f"{apollo}/members", body)
    assert standing(acme.viewer.actor, acme.pk).may("Order.Delete", workspace=cast.apollo)
    acme.viewer.api.refused(403, "GET", acme.url("/secrets"))
    acme.viewer.api.refused(403, "GET", cast.labs.url())


def test_nobody_grants_more_in_a_workspace_than_they_hold(cast, apollo):
    acme = cast.acme
    held = [*acme.group("Viewers").permissions, "Workspace.Update"]
    manager = PersonFactory(tenant=acme.tenant, permissions=held)
    body = {"identityUuid": manager.identity.pk}
    code = manager.api.refused(403, "POST", f"{apollo}/members", body)
    assert code == "exceeds-own-permissions"
    manager.api.create(f"{apollo}/members", {**body, "groupUuids": [acme.group("Viewers").pk]})


def test_members_and_groups_must_be_the_tenants_own(cast, apollo):
    api, path = cast.acme.admin.api, f"{apollo}/members"
    own = {"identityUuid": cast.acme.member.identity.pk}
    with nothing_changes():
        foreign = {"identityUuid": cast.decoy.member.identity.pk}
        assert api.refused(400, "POST", path, foreign) == "unknown-identity"
        for groups in ([cast.decoy.group("Members").pk], []):
            api.refused(400, "POST", path, {**own, "groupUuids": groups})
    api.create(path, own)
    assert api.refused(409, "POST", path, own) == "already-a-member"


def test_a_name_is_unique_within_its_tenant(cast, apollo):
    api = cast.acme.admin.api
    assert api.refused(409, "PATCH", apollo, {"name": "GEMINI"}) == "name-taken"
    assert api.expect(200, "PATCH", apollo, {"description": "Moon"})["description"] == "Moon"
    cast.globex.admin.api.create(cast.globex.url("/workspaces"), {"name": "Gemini"})


def test_a_workspace_that_protects_records_is_not_deleted(cast, apollo):
    api = cast.acme.admin.api
    api.create(f"{apollo}/members", {"identityUuid": cast.acme.member.identity.pk})
    with tenant_scope(cast.acme.tenant):
        order = Order.objects.create(title="Rocket", workspace_id=cast.apollo)
        with nothing_changes():
            assert api.refused(409, "DELETE", apollo) == "in-use"
        order.delete()
    api.expect(204, "DELETE", apollo)
    api.refused(404, "GET", apollo)


def test_a_tenant_has_only_so_many(cast, apollo, monkeypatch):
    monkeypatch.setattr(services.workspaces, "MAX_WORKSPACES", 2)
    api, path, body = cast.acme.admin.api, cast.acme.url("/workspaces"), {"name": "Mercury"}
    with nothing_changes():
        assert api.refused(409, "POST", path, body) == "too-many-workspaces"
    api.create(cast.labs.url("/workspaces"), body)
    api.expect(204, "DELETE", apollo)
    api.create(path, body)
