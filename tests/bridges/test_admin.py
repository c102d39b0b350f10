from bridges import services
from bridges.admin import bridge_tabs
from bridges.models import Stakeholder
from tenants.links import tenant_path
from tests.factories import OPERATOR, identity_of


def path(org, name, *arguments):
    return tenant_path(org.pk, f"tenantry:{name}", *arguments)


def test_a_stale_decline_does_not_leave_the_bridge(cast):
    response = cast.globex.admin.signed_in().post(
        path(cast.globex, "bridge-decline", cast.bridge.pk)
    )
    assert response.status_code == 409
    assert Stakeholder.objects.get(tenant=cast.globex.pk).status == "joined"


def test_a_bridge_without_an_administrator_is_offered_and_claimed(cast):
    client, claim = cast.globex.admin.signed_in(), path(cast.globex, "bridge-claim", cast.bridge.pk)
    assert claim not in client.get(path(cast.globex, "bridges")).text
    services.leave_bridge(actor=OPERATOR, bridge=cast.bridge.tenant, tenant=cast.acme.tenant)
    assert claim in client.get(path(cast.globex, "bridges")).text
    assert client.post(claim, follow=True).status_code == 200
    assert identity_of(cast.globex.admin, cast.bridge.tenant).groups[0].is_administrators


def test_removing_ones_own_home_ends_at_the_home_page(cast):
    stint = Stakeholder.objects.get(tenant=cast.acme.pk)
    remove = path(cast.bridge, "stakeholder-remove", stint.pk)
    response = cast.acme.admin.signed_in().post(remove, follow=True)
    assert (response.status_code, response.redirect_chain[-1][0]) == (200, "/admin/")


def test_among_many_stakeholders_a_home_is_found_by_name(cast, monkeypatch):
    monkeypatch.setattr(bridge_tabs, "MAX_HOMES_LISTED", 1)
    client, invite = cast.acme.admin.signed_in(), path(cast.bridge, "bridge-person-invite")
    assert "Globex" not in client.get(invite).text
    assert (
        client.post(invite, {"home": "Globex", "email": cast.globex.admin.email}).status_code == 302
    )


def test_people_are_filtered_by_home(cast):
    client, people = cast.acme.admin.signed_in(), path(cast.bridge, "bridge-people")
    rows = client.get(people, {"home": cast.globex.pk}).context["table"].rows
    assert [cells[0][1].label for cells, _actions in rows] == [cast.globex.member.email]


def test_an_ordinary_tenant_has_no_bridge_pages_and_a_bridge_no_ordinary_invitations(cast):
    client = cast.acme.admin.signed_in()
    assert client.get(path(cast.acme, "stakeholders")).status_code == 404
    assert client.get(path(cast.bridge, "invitations")).status_code == 404


def test_a_deleted_bridge_is_no_longer_shown_as_joined(cast):
    client = cast.globex.member.signed_in()
    path = tenant_path(cast.globex.pk, "tenantry:bridges-mine")
    assert "Joint Venture" in client.get(path).text
    cast.bridge.admin.api.expect(204, "DELETE", cast.bridge.url("?confirm=Joint Venture"))
    assert "Joint Venture" not in client.get(path).text
