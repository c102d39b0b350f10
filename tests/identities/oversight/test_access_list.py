import json
from datetime import UTC, datetime
from io import StringIO
from uuid import uuid4

import pytest
from django.core.management import CommandError, call_command

from identities.models import Identity
from tenants.isolation import tenant_scope
from tests.cast import bring_into
from tests.factories import OPERATOR, PersonFactory, ServiceFactory, url
from tests.tenants.access.test_rules import disable
from trust.services import grant_trust


def paths(org, query=""):
    items = org.admin.api.items(org.url(f"/access?{query}"))
    return [(item["email"] or item["name"], item["rule"], item["path"]) for item in items]


def explain(caller, org, query=""):
    return caller.api.read(url(org, f"/access/explanation?{query}"))


def run(*arguments):
    output = StringIO()
    call_command("explain_access", *arguments, stdout=output)
    return output.getvalue()


def test_everyone_is_listed_with_their_path_and_outsiders_come_first(cast):
    until = datetime(2090, 3, 1, 12, tzinfo=UTC)
    grant_trust(actor=OPERATOR, tenant=cast.acme.pk, trusted=cast.agency.pk, expires_at=until)
    assert paths(cast.acme) == [
        ("admin@agency.test", "trust", "Administrator of Agency, trusted until 1 March 2090"),
        ("admin@reseller.test", "ancestor", "Administrator of Reseller, the parent"),
        ("root@system.test", "system", "System administrator"),
        ("Acme robot", "member", "Member of Acme"),
        ("admin@acme.test", "member", "Administrator of Acme"),
        ("member@acme.test", "member", "Member of Acme"),
        ("viewer@acme.test", "member", "Member of Acme"),
    ]
    assert paths(cast.bridge, "search=GLOBEX") == [
        ("member@globex.test", "member", "Member of Joint Venture, from Globex")
    ]


def test_those_above_a_barrier_are_listed_on_request(cast):
    PersonFactory(tenant=cast.holding.tenant, permissions=["Invoice.List"], reach="subtree")
    inside = paths(cast.labs, "rule=ancestor")
    assert inside[-1][2] == "Administrator of Reseller, 2 levels up"
    (limited,) = set(paths(cast.labs, "rule=ancestor&includeLimited=true")) - set(inside)
    assert limited[2] == "Administrator of Holding, above the barrier of Reseller"


def test_pages_and_orders(cast):
    everyone = paths(cast.acme, "orderBy=-email")
    assert everyone[0][0] == "viewer@acme.test"
    page = cast.acme.admin.api.read(cast.acme.url("/access?orderBy=-email&page=2&pageSize=3"))
    assert page["total"] == 7
    assert [item["email"] for item in page["items"]] == [who for who, _, _ in everyone[3:6]]
    assert paths(cast.acme, "search=nobody") == []
    cast.acme.admin.api.expect(400, "GET", cast.acme.url("/access?rule=luck"))


def test_a_switched_off_user_is_not_listed(cast):
    user = cast.acme.viewer.account.user
    user.is_active = False
    user.save()
    assert paths(cast.acme, "search=viewer") == []
    ways = explain(cast.acme.admin, cast.acme, f"email={user.email}")["ways"]
    assert [way["closedBecause"] for way in ways] == ["the user is deactivated."]


def test_a_delegates_service_is_marked_and_an_outsiders_groups_are_not_named(cast):
    ServiceFactory(tenant=cast.acme.tenant, name="Sync", by=cast.agency.admin.actor)
    ServiceFactory(tenant=cast.acme.tenant, name="Sync of our own")
    api = cast.acme.admin.api
    (marked,) = api.items(cast.acme.url("/access?admitted=true"))
    assert (marked["name"], marked["groups"]) == ("Sync", ["Members"])
    assert marked["admittedFrom"] == {"tenantUuid": str(cast.agency.pk), "name": "Agency"}
    assert [item["groups"] for item in api.items(cast.acme.url("/access?rule=ancestor"))] == [[]]


def test_an_administrator_is_told_why(cast):
    def why(email, permission):
        query = f"email={email}&permission={permission}"
        (decision,) = explain(cast.acme.admin, cast.acme, query)["decisions"]
        return decision["allowed"], *decision["reasons"]

    assert why("Viewer@Acme.test", "Invoice.List") == (
        True,
        "member (Acme): Viewers gives Invoice.List.",
    )
    assert why("admin@holding.test", "Invoice.List") == (
        False,
        "ancestor (Holding): the barrier of Reseller lies between.",
    )
    assert why("admin@reseller.test", "Invoice.List") == (
        True,
        "ancestor (Reseller): a group there gives Invoice.List.",
    )
    assert why("admin@agency.test", "Tenant.Export") == (
        False,
        "trust (Agency): trust never carries Tenant.Export.",
    )
    service = explain(cast.acme.admin, cast.acme, f"subjectUuid={cast.acme.service.identity.pk}")
    assert [way["rule"] for way in service["ways"]] == ["member"]
    unknown = cast.acme.url("/access/explanation?permission=Group.Fly")
    assert cast.acme.admin.api.refused(400, "GET", unknown) == "unknown-permission"


def test_someone_who_holds_nothing_here_reads_like_nobody(cast):
    nobody = explain(cast.acme.admin, cast.acme, "email=nobody@example.test")
    assert nobody["ways"] == []
    for caller in (cast.decoy.admin, cast.agency.member, cast.reseller.member):
        assert explain(cast.acme.admin, cast.acme, f"email={caller.email}") == nobody
    assert explain(cast.root, cast.acme, f"email={cast.agency.member.email}")["ways"]


def test_a_denied_outsider_learns_nothing(cast):
    for caller in (cast.stranger, cast.agency.member):
        for query in ("", "?email=admin@acme.test"):
            real, missing = (
                caller.api.expect(403, "GET", url(tenant, f"/access/explanation{query}"))
                for tenant in (cast.acme, uuid4())
            )
            assert real == missing


def test_the_command(cast):
    assert run("admin@agency.test", "acme", "Group.List") == (
        "admin@agency.test is allowed Group.List in Acme by the trust rule.\n"
        "  trust (Agency): the grant gives Group.List.\n"
    )
    assert "is denied" in run("admin@agency.test", "Acme", "Group.List", "--subtree")
    assert "closed, as only its administrators are trusted." in run("member@agency.test", "Acme")
    assert "No rule gives a way in." in run(str(cast.decoy.service.identity.pk), "Acme")
    assert json.loads(run("viewer@acme.test", "Acme", "--json"))["ways"][0]["rule"] == "member"
    for who in ("nobody@example.test", str(uuid4())):
        with pytest.raises(CommandError, match=who):
            run(who, "Acme")


def test_people_who_differ_in_one_respect_are_told_apart(cast):
    for restriction in ({"is_enabled": False}, {"may_use_trust": False}):
        other = PersonFactory(tenant=cast.agency.tenant, groups=["Administrators"])
        with tenant_scope(cast.agency.tenant):
            Identity.objects.filter(pk=other.identity.pk).update(**restriction)
    assert [who for who, _, _ in paths(cast.acme, "rule=trust")] == ["admin@agency.test"]
    bring_into(cast.bridge.tenant, cast.globex.admin, cast.globex.tenant)
    disable(cast.globex.admin)
    assert [who for who, _, _ in paths(cast.bridge, "search=globex")] == ["member@globex.test"]
