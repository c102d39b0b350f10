from functools import partial

import pytest

from bridges import services
from bridges.models import IdentityInvitation
from tests.effects import events, race
from tests.factories import OPERATOR, PersonFactory, identity_of

pytestmark = pytest.mark.django_db(transaction=True)


def statuses(*requests):
    calls = [partial(who.api.send, *request) for who, *request in requests]
    return [response.status_code for response in race(*calls)]


def test_each_step_repeated_at_once_happens_once(cast):
    host, guest, bridge = cast.acme.admin, cast.agency.admin, cast.bridge

    def once(status, *request):
        assert sorted(statuses(*[request] * 4)) == [status, 409, 409, 409]

    founding = {"name": "Forum", "type": "bridge", "homeTenantUuid": cast.acme.pk}
    once(201, host, "POST", "/api/tenants", founding)
    once(201, host, "POST", bridge.url("/stakeholders"), {"stakeholderTenantUuid": cast.agency.pk})
    once(200, guest, "PATCH", bridge.url(f"/stakeholders/{cast.agency.pk}"))
    person = {"homeTenantUuid": cast.agency.pk, "email": guest.email}
    once(201, host, "POST", bridge.url("/identity-invitations"), person)
    invitation = IdentityInvitation.objects.get(account=guest.account)
    once(200, guest, "PATCH", bridge.url(f"/identity-invitations/{invitation.pk}"))
    once(204, guest, "DELETE", bridge.url(f"/stakeholders/{cast.agency.pk}"))
    assert [event.type for event in events(cast.agency.tenant) if "Bridge" in event.type] == [
        "BridgeStakeholderInvitedEvent",
        "BridgeStakeholderJoinedEvent",
        "BridgeIdentityInvitedEvent",
        "BridgeIdentityJoinedEvent",
        "BridgeStakeholderLeftEvent",
        "BridgeIdentityRevokedEvent",
    ]


@pytest.mark.parametrize("closing", ["leave", "remove-from-home"])
def test_nobody_slips_in_while_their_way_closes(cast, closing):
    bridge, home = cast.bridge, cast.agency
    for _ in range(4):
        if not home.admin.api.items(home.url("/bridges")):
            services.invite_stakeholder(actor=OPERATOR, bridge=bridge.pk, tenant=home.pk)
            services.accept_stakeholder(actor=OPERATOR, bridge=bridge.pk, tenant=home.pk)
        guest = PersonFactory(tenant=home.tenant)
        invited = services.invite_identity(
            actor=OPERATOR, bridge=bridge.pk, home=home.pk, email=guest.email
        )
        door = bridge.url(f"/stakeholders/{home.pk}")
        if closing == "remove-from-home":
            door = home.url(f"/identities/{guest.identity.pk}")
        accepted, closed = statuses(
            (guest, "PATCH", bridge.url(f"/identity-invitations/{invited.pk}")),
            (home.admin, "DELETE", door),
        )
        assert (accepted, closed) in [(200, 204), (409, 204)]
        assert identity_of(guest, bridge.tenant) is None
        assert IdentityInvitation.objects.get(pk=invited.pk).status == "revoked"


def test_one_of_two_claims_wins(cast):
    services.invite_stakeholder(actor=OPERATOR, bridge=cast.bridge.pk, tenant=cast.agency.pk)
    services.accept_stakeholder(actor=OPERATOR, bridge=cast.bridge.pk, tenant=cast.agency.pk)
    services.leave_bridge(actor=OPERATOR, bridge=cast.bridge.pk, tenant=cast.acme.pk)
    claims = [
        (org.admin, "POST", cast.bridge.url("/claim"), {"homeTenantUuid": org.pk})
        for org in (cast.globex, cast.agency)
    ]
    assert sorted(statuses(*claims)) == [200, 409]
