"""The project sets `is_active` to False."""

import pytest
from django.contrib.auth import get_user_model
from django.test import Client

from bridges import services as bridges
from identities.credentials.links import welcome_link
from identities.models import identities
from identities.services import add_member
from identities.services.workspaces import add_workspace_member
from tenants.errors import Invalid
from tenants.links import tenant_path
from tenants.services.workspaces import create_workspace
from tests.effects import run_jobs
from tests.factories import OPERATOR, PersonFactory, identity_of
from tests.identities.api.test_authzen import ask, question

from .test_mailed_links import CHOSEN

User = get_user_model()


@pytest.fixture(params=["field", "property"])
def deactivate(request, monkeypatch):
    """Both kinds of user model: one stores `is_active`, and the other works it out."""
    change = {"is_active": False}
    if request.param == "property":
        change = {"last_name": "gone"}
        worked_out = property(lambda user: user.last_name != "gone", lambda user, value: None)
        monkeypatch.setattr(User, "is_active", worked_out)
        monkeypatch.setattr(identities, "is_active_field", lambda: None)
    return lambda caller: User.objects.filter(pk=caller.user.pk).update(**change)


def page(caller, name, org, *arguments):
    return caller.signed_in().get(tenant_path(org.pk, f"tenantry:{name}", *arguments)).text


def test_they_are_listed_as_deactivated(cast, deactivate):
    acme, api = cast.acme, cast.acme.admin.api
    place = create_workspace(actor=OPERATOR, tenant=acme.tenant, name="Sales")
    add_workspace_member(
        actor=OPERATOR,
        tenant=acme.tenant,
        workspace_uuid=place.pk,
        identity_uuid=acme.member.identity.pk,
    )
    pages = [("people", acme), ("identity", acme, acme.member.identity.pk)]
    pages += [("workspace", acme, place.pk)]
    assert not any("Deactivated" in page(acme.admin, *each) for each in pages)
    deactivate(acme.member)
    assert all("Deactivated" in page(acme.admin, *each) for each in pages)
    states = {
        i["email"]: (i["enabled"], i["deactivated"]) for i in api.items(acme.url("/identities"))
    }
    assert states.pop(acme.member.email) == (False, True)
    assert set(states.values()) == {(True, False)}
    assert api.items(acme.url(f"/workspaces/{place.pk}/members"))[0]["deactivated"]


def test_a_bridge_shows_them_as_deactivated_and_cannot_invite_them(cast, deactivate):
    deactivate(cast.globex.member)
    deactivate(cast.acme.member)
    for name in ("bridge-people", "bridge-invitations"):
        assert page(cast.acme.admin, name, cast.bridge).count("Deactivated") == 1
    asked = {"actor": OPERATOR, "bridge": cast.bridge.tenant, "home": cast.acme.tenant}
    with pytest.raises(Invalid, match="no such member"):
        bridges.invite_identity(**asked, email=cast.acme.member.email)
    bridges.invite_identity(**asked, email=cast.acme.viewer.email)


def test_the_access_list_and_the_usage_figures_leave_them_out(cast, deactivate):
    def counted():
        api = cast.acme.admin.api
        reaching = {entry["email"] for entry in api.items(cast.acme.url("/access"))}
        return reaching, api.read(cast.acme.url("/usage"))["totals"]["people"]

    reaching, people = counted()
    leaving = (cast.acme.member, cast.agency.admin, cast.reseller.admin)
    assert {caller.email for caller in leaving} <= reaching
    for caller in leaving:
        deactivate(caller)
    assert counted() == (reaching - {caller.email for caller in leaving}, people - 1)


@pytest.mark.parametrize("who", ["acme", "reseller", "agency", "system"])
def test_an_explanation_and_authzen_deny_them_and_say_why(cast, deactivate, who):
    asker = PersonFactory(tenant=cast.acme.tenant, groups=["Administrators"])
    subject = getattr(cast, who).admin
    body = question(subject, root_id=cast.acme.pk, mode="root_only")
    assert ask(asker, body)["decision"]
    deactivate(subject)
    answer = ask(asker, body)
    assert not answer["decision"]
    assert "the user is deactivated." in answer["context"]["reasons"][0]
    explained = asker.api.read(cast.acme.url(f"/access/explanation?email={subject.email}"))
    assert {way["closedBecause"] for way in explained["ways"]} == {"the user is deactivated."}
    assert {decision["allowed"] for decision in explained["decisions"]} == {False}


def test_they_do_not_count_as_the_other_administrator(cast, deactivate):
    second = PersonFactory(tenant=cast.globex.tenant, groups=["Administrators"])
    deactivate(second)
    api = cast.globex.admin.api
    own, theirs = (
        cast.globex.url(f"/identities/{identity_of(each, cast.globex.tenant).pk}")
        for each in (cast.globex.admin, second)
    )
    assert api.refused(409, "DELETE", own) == "last-administrator"
    api.expect(204, "DELETE", theirs)


def test_they_are_not_made_the_first_administrator_of_a_tenant(cast, deactivate):
    deactivate(cast.stranger)
    body = {"name": "Desk", "parentUuid": cast.globex.pk, "adminEmail": cast.stranger.email}
    assert cast.globex.admin.api.refused(409, "POST", "/api/tenants", body) == "user-deactivated"
    cast.globex.admin.api.create("/api/tenants", {**body, "adminEmail": cast.globex.member.email})


def test_they_are_not_mailed_about_their_tenant(cast, deactivate, mailoutbox):
    deactivate(PersonFactory(tenant=cast.agency.tenant, groups=["Administrators"]))
    bridges.invite_identity(
        actor=OPERATOR, bridge=cast.bridge.tenant, home=cast.acme.tenant, email="member@acme.test"
    )
    deactivate(cast.acme.member)
    bridges.invite_stakeholder(actor=OPERATOR, bridge=cast.bridge.tenant, tenant=cast.agency.tenant)
    run_jobs()
    assert [message.to for message in mailoutbox] == [[cast.agency.admin.email]]


def test_their_welcome_link_sets_no_password(cast, deactivate):
    account = add_member(actor=OPERATOR, tenant=cast.acme.tenant, email="new@acme.test").account
    link = welcome_link(account)
    deactivate(account)
    assert "This account is deactivated." in Client().post(link, CHOSEN).text
    assert not User.objects.get(pk=account.user_id).has_usable_password()
