from datetime import timedelta
from uuid import uuid4

import pytest
from django.utils import timezone

from bridges.models import IdentityInvitation
from bridges.signals import identity_joined
from tests.effects import events, nothing_changes, run_jobs
from tests.factories import identity_of

MINE = "/api/accounts/me/bridge-invitations"


def invite(cast, status=201, **body):
    body = {"homeTenantUuid": cast.acme.pk, "email": cast.acme.member.email, **body}
    return cast.acme.admin.api.expect(
        status, "POST", cast.bridge.url("/identity-invitations"), body
    )


def path_of(cast, invitation):
    return cast.bridge.url(f"/identity-invitations/{invitation['invitationUuid']}")


def test_accepting_makes_an_identity_in_no_group(cast, mailoutbox):
    api = cast.acme.member.api
    invitation = invite(cast, email="MEMBER@Acme.test")
    run_jobs()
    assert [message.to for message in mailoutbox] == [["member@acme.test"]]
    assert [item["bridgeName"] for item in api.items(MINE)] == ["Joint Venture"]
    assert identity_of(cast.acme.member, cast.bridge.tenant) is None

    assert api.expect(200, "PATCH", path_of(cast, invitation))["status"] == "joined"
    identity = identity_of(cast.acme.member, cast.bridge.tenant)
    assert (identity.groups, identity.homes) == ([], [cast.acme.pk])
    assert api.items(MINE) == []
    assert "Joint Venture" in [item["name"] for item in api.items("/api/accounts/me/tenants")]
    api.expect(403, "GET", cast.bridge.url())

    members = {"groupUuids": [cast.bridge.group("Members").pk]}
    cast.acme.admin.api.expect(200, "PATCH", cast.bridge.url(f"/identities/{identity.pk}"), members)
    api.read(cast.bridge.url())
    assert events(cast.acme.tenant)[-1].type == "BridgeIdentityJoinedEvent"


def test_a_person_is_named_by_account_or_address_and_both_must_agree(cast):
    chosen, account = uuid4(), cast.acme.member.account.pk
    with nothing_changes():
        invite(cast, 400, email=None)
        invite(cast, 400, accountUuid=cast.acme.viewer.account.pk)
        invite(cast, 400, email=cast.decoy.member.email)
        invite(cast, 400, email=None, accountUuid=uuid4())
        invite(cast, 409, homeTenantUuid=cast.decoy.pk, email=cast.decoy.member.email)
        invite(cast, 409, invitationUuid=cast.bridge_invitation.pk)
    made = invite(cast, email=None, accountUuid=account, invitationUuid=chosen)
    assert (made["invitationUuid"], made["revokedReason"]) == (str(chosen), None)
    assert invite(cast, 409, accountUuid=account)["code"] == "already-invited"


def test_a_tenant_that_is_only_invited_is_no_home(cast):
    body = {"stakeholderTenantUuid": cast.agency.pk}
    cast.acme.admin.api.create(cast.bridge.url("/stakeholders"), body)
    refusal = invite(cast, 409, homeTenantUuid=cast.agency.pk, email=cast.agency.member.email)
    assert refusal["code"] == "home-not-joined"


@pytest.mark.parametrize("ending", ["declined", "revoked", "expired"])
def test_an_ended_invitation_cannot_be_answered_and_makes_way_for_another(cast, ending):
    api, path = cast.acme.member.api, path_of(cast, invitation := invite(cast))
    if ending == "declined":
        api.expect(200, "POST", f"{path}/decline")
    elif ending == "revoked":
        cast.acme.admin.api.expect(200, "POST", f"{path}/revoke")
    else:
        overdue = IdentityInvitation.objects.filter(pk=invitation["invitationUuid"])
        overdue.update(expires_at=timezone.now() - timedelta(seconds=1))
    with nothing_changes():
        api.expect(409, "PATCH", path)
        api.expect(409, "POST", f"{path}/decline")
    assert api.items(MINE) == []
    listed = cast.acme.admin.api.items(cast.bridge.url(f"/identity-invitations?status={ending}"))
    assert [item["status"] for item in listed] == [ending]
    api.expect(200, "PATCH", path_of(cast, invite(cast)))
    assert cast.acme.admin.api.read(path)["status"] == ending


def test_a_manual_revoke_removes_the_identity_and_is_idempotent(cast):
    path = cast.bridge.url(f"/identity-invitations/{cast.bridge_invitation.pk}/revoke")
    revoked = cast.acme.admin.api.expect(200, "POST", path)
    assert (revoked["status"], revoked["revokedReason"]) == ("revoked", "admin-revoked")
    cast.globex.member.api.expect(403, "GET", cast.bridge.url())
    with nothing_changes():
        assert cast.acme.admin.api.expect(200, "POST", path) == revoked


def test_a_failing_handler_takes_the_acceptance_with_it(cast):
    def fail(**kwargs):
        raise RuntimeError("no")

    path = path_of(cast, invite(cast))
    identity_joined.connect(fail)
    try:
        with nothing_changes(), pytest.raises(RuntimeError):
            cast.acme.member.api.send("PATCH", path)
    finally:
        identity_joined.disconnect(fail)
