import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from bridges import services
from bridges.models import IdentityInvitation
from identities.services import update_identity
from tenants.models import Tenant
from tests.cast import bring_into
from tests.clients import Api
from tests.effects import events, run_jobs
from tests.factories import OPERATOR, PersonFactory, identity_of, url
from tests.tenants.test_export import opened
from tests.tenants.webhooks.receivers import receiving


def state(invitation):
    invitation = IdentityInvitation.objects.get(pk=invitation.pk)
    return invitation.status, invitation.revoked_reason


def bridge_of(name, home, founder, *others):
    bridge = services.found_bridge(actor=founder.actor, name=name, home=home)
    for other in others:
        add_stakeholder(bridge, other)
    return bridge


def add_stakeholder(bridge, tenant):
    services.invite_stakeholder(actor=OPERATOR, bridge=bridge, tenant=tenant)
    services.accept_stakeholder(actor=OPERATOR, bridge=bridge, tenant=tenant)


def globex_goes(cast, by):
    by.api.expect(204, "DELETE", cast.bridge.url(f"/stakeholders/{cast.globex.pk}"))


@pytest.mark.parametrize("side", ["globex", "acme"])
def test_a_stakeholder_takes_its_people_out_of_that_bridge_alone(cast, side):
    member, home = cast.globex.member, cast.globex.tenant
    other = bridge_of("Forum", home, cast.globex.admin)
    elsewhere = bring_into(other, member, home)
    pending = services.invite_identity(
        actor=OPERATOR, bridge=cast.bridge.tenant, home=home, email=cast.globex.admin.email
    )
    bring_into(cast.bridge.tenant, cast.acme.member, cast.acme.tenant)
    member.api.read(cast.bridge.url())

    globex_goes(cast, getattr(cast, side).admin)

    member.api.expect(403, "GET", cast.bridge.url())
    assert state(cast.bridge_invitation) == state(pending) == ("revoked", "stakeholder-left")
    assert identity_of(member, cast.bridge.tenant) is None
    assert state(elsewhere) == ("joined", "")
    member.api.read(url(other))
    member.api.read(cast.globex.url())
    cast.acme.member.api.read(cast.bridge.url())


def test_rejoining_restores_nothing(cast):
    globex_goes(cast, cast.globex.admin)
    add_stakeholder(cast.bridge.tenant, cast.globex.tenant)
    cast.globex.member.api.expect(403, "GET", cast.bridge.url())
    assert state(cast.bridge_invitation) == ("revoked", "stakeholder-left")


def test_losing_the_home_identity_revokes_in_every_bridge(cast):
    member, home = cast.globex.member, cast.globex.tenant
    elsewhere = bring_into(bridge_of("Forum", home, cast.globex.admin), member, home)
    cast.globex.admin.api.expect(
        204, "DELETE", cast.globex.url(f"/identities/{member.identity.pk}")
    )
    assert state(cast.bridge_invitation) == state(elsewhere) == ("revoked", "home-identity-removed")
    assert member.api.items("/api/accounts/me/tenants") == []


def test_losing_an_identity_that_is_not_the_home_revokes_nothing(cast):
    second = PersonFactory(tenant=cast.acme.tenant, email=cast.globex.member.email)
    cast.acme.admin.api.expect(204, "DELETE", cast.acme.url(f"/identities/{second.identity.pk}"))
    cast.globex.member.api.read(cast.bridge.url())


@pytest.mark.parametrize(
    ("by", "reason"), [("admin", "admin-revoked"), ("member", "identity-left")]
)
def test_removing_the_bridge_identity_revokes_its_invitation(cast, by, reason):
    path = cast.bridge.url(f"/identities/{cast.bridge_invitation.identity_uuid}")
    getattr(cast.bridge, by).api.expect(204, "DELETE", path)
    assert state(cast.bridge_invitation) == ("revoked", reason)


def test_tokens_made_in_the_bridge_end_with_their_maker_at_any_remove(cast):
    administrators = [cast.bridge.group("Administrators").pk]
    joined = cast.bridge_invitation.identity_uuid
    update_identity(actor=OPERATOR, tenant=cast.bridge.tenant, uuid=joined, groups=administrators)
    body = {"kind": "service", "name": "Sync", "groupUuids": administrators}
    service = cast.globex.member.api.create(cast.bridge.url("/identities"), body)
    tokens = cast.bridge.url(f"/identities/{service['identityUuid']}/tokens")
    theirs = Api(cast.globex.member.api.create(tokens)["token"])
    derived = Api(theirs.create(tokens)["token"])
    acmes = Api(cast.acme.admin.api.create(tokens)["token"])

    Tenant.objects.filter(pk=cast.globex.pk).update(status="suspended")
    assert [t.send("GET", cast.bridge.url()).status_code for t in (theirs, derived)] == [401, 401]
    Tenant.objects.filter(pk=cast.globex.pk).update(status="active")
    derived.read(cast.bridge.url())

    globex_goes(cast, cast.globex.admin)
    answers = [
        token.send("GET", cast.bridge.url()).status_code for token in (theirs, derived, acmes)
    ]
    assert answers == [401, 401, 200]
    assert len(events(cast.bridge.tenant, "TokenRevokedEvent")) == 2


@pytest.fixture
def nested(cast):
    """The cast's bridge and a second one are stakeholders of each other."""
    outer = bridge_of("Outer", cast.agency.tenant, cast.agency.admin, cast.bridge.tenant)
    add_stakeholder(cast.bridge.tenant, outer)
    return outer, bring_into(outer, cast.globex.member, cast.bridge.tenant)


def test_nothing_is_resolved_through_a_nested_bridge(cast, nested):
    outer, _ = nested
    cast.globex.member.api.read(url(outer))
    cast.acme.admin.api.expect(403, "GET", url(outer))
    cast.agency.admin.api.expect(403, "GET", cast.bridge.url())
    back_in = {"homeTenantUuid": outer.pk, "email": cast.globex.member.email}
    cast.acme.admin.api.expect(409, "POST", cast.bridge.url("/identity-invitations"), back_in)


def test_revocation_follows_the_chain_of_homes_through_a_cycle(cast, nested):
    outer, invitation = nested
    other_way = bring_into(cast.bridge.tenant, cast.agency.admin, outer)
    globex_goes(cast, cast.globex.admin)
    assert state(invitation) == ("revoked", "home-identity-removed")
    cast.globex.member.api.expect(403, "GET", url(outer))
    assert state(other_way) == ("joined", "")

    cast.agency.admin.api.expect(204, "DELETE", url(outer, f"/stakeholders/{cast.agency.pk}"))
    assert state(other_way) == ("revoked", "home-identity-removed")


@pytest.mark.parametrize("cause", ["removed", "left"])
def test_a_nested_bridge_is_not_told_who_acted_behind_its_stakeholder(cast, settings, cause):
    person = PersonFactory(tenant=cast.globex.tenant, email="pat@people.test")
    outer = bridge_of("Outer", cast.agency.tenant, cast.agency.admin, cast.bridge.tenant)
    bring_into(cast.bridge.tenant, person, cast.globex.tenant)
    bring_into(outer, person, cast.bridge.tenant, ["Administrators"])
    service = person.api.create(url(outer, "/identities"), {"kind": "service", "name": "Sync"})
    person.api.create(url(outer, f"/identities/{service['identityUuid']}/tokens"))
    reader, admin = cast.agency.admin.api, cast.globex.admin
    with receiving(settings) as receiver:
        for maker in (reader, person.api):
            maker.create(url(outer, "/webhooks"), {"url": receiver.url, "eventTypes": ["*"]})
        before = len(events(outer))
        if cause == "left":
            globex_goes(cast, admin)
        else:
            admin.api.expect(204, "DELETE", cast.globex.url(f"/identities/{person.identity.pk}"))
        run_jobs()

    told = events(outer)[before:]
    assert {event.type for event in told} == {
        *("BridgeIdentityRevokedEvent", "IdentityRemovedEvent"),
        *("TokenRevokedEvent", "WebhookRemovedEvent"),
    }
    assert {(e.actor["name"], e.subject_tenant_uuid) for e in told} == {
        ("Joint Venture", cast.bridge.pk)
    }
    archive = opened(reader.get(url(outer, "/export")))
    for shown in (
        b"".join(map(archive.read, archive.namelist())),
        b"".join(request.body for request in receiver.requests),
        reader.get(url(outer, "/events")).content,
    ):
        assert b"IdentityRemovedEvent" in shown
        for secret in ("globex", cast.globex.pk, admin.account.pk, admin.identity.pk):
            assert str(secret).encode() not in shown.lower()
    nearer = events(cast.bridge.tenant, "BridgeIdentityRevokedEvent")
    assert {event.actor["email"] for event in nearer} == {admin.email}


def test_a_suspended_home_shuts_its_people_out_of_nested_bridges_too(cast, nested):
    paths, api = [cast.bridge.url(), url(nested[0])], cast.globex.member.api
    Tenant.objects.filter(pk=cast.globex.pk).update(status="suspended")
    assert [api.send("GET", path).status_code for path in paths] == [403, 403]
    cast.acme.admin.api.read(cast.bridge.url())
    why = f"/access/explanation?email={cast.globex.member.email}"
    (way,) = cast.root.api.read(url(nested[0], why))["ways"]
    assert way["closedBecause"] == "a home tenant is not active."
    Tenant.objects.filter(pk=cast.globex.pk).update(status="active")
    assert [api.send("GET", path).status_code for path in paths] == [200, 200]


def test_a_suspended_bridge_can_still_be_left(cast):
    Tenant.objects.filter(pk=cast.bridge.pk).update(status="suspended")
    globex_goes(cast, cast.globex.admin)
    assert state(cast.bridge_invitation) == ("revoked", "stakeholder-left")


def test_leaving_takes_as_many_statements_for_many_people_as_for_one(cast):
    counts = []
    for org, people in ((cast.agency, 1), (cast.decoy, 6)):
        add_stakeholder(cast.bridge.tenant, org.tenant)
        for _ in range(people):
            bring_into(cast.bridge.tenant, PersonFactory(tenant=org.tenant), org.tenant)
        with CaptureQueriesContext(connection) as statements:
            services.leave_bridge(actor=org.admin.actor, bridge=cast.bridge.pk, tenant=org.pk)
        counts.append(len(statements))
    assert counts[0] == counts[1]
