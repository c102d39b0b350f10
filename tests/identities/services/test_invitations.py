from uuid import uuid4

import pytest
from django.utils import timezone

from identities.models import Account, Invitation
from tenants.isolation import tenant_scope
from tests.effects import events, nothing_changes, run_jobs
from tests.factories import PersonFactory, identity_of, url

MINE = "/api/accounts/me/invitations"


def invite(cast, by=None, status=201, **body):
    body = {"email": cast.stranger.email, **body}
    made = (by or cast.acme.admin).api.expect(status, "POST", cast.acme.url("/invitations"), body)
    return (
        cast.acme.url(f"/invitations/{made['invitationUuid']}") if status == 201 else made["code"]
    )


def expire(cast):
    with tenant_scope(cast.acme.tenant):
        Invitation.objects.update(expires_at=timezone.now())


def test_one_person_and_one_invitation_whatever_the_case(cast):
    api, viewers = cast.stranger.api, cast.acme.group("Viewers")
    path = invite(cast, email="Stranger@Example.TEST", groupUuids=[viewers.pk])
    assert invite(cast, status=409) == "already-invited"
    assert [item["tenantName"] for item in api.items(MINE)] == ["Acme"]
    assert cast.decoy.admin.api.items(MINE) == []
    api.expect(403, "GET", cast.acme.url())

    assert api.expect(200, "PATCH", path)["status"] == "accepted"
    api.read(cast.acme.url())
    assert identity_of(cast.stranger, cast.acme.tenant).groups == [viewers]
    assert api.items(MINE) == []
    with nothing_changes():
        api.expect(409, "PATCH", path)
        assert invite(cast, status=409) == "already-a-member"
        cast.acme.admin.api.expect(409, "POST", f"{path}/revoke")


@pytest.mark.parametrize("ending", ["declined", "revoked", "expired"])
def test_an_ended_invitation_gives_nothing_and_makes_way_for_another(cast, ending):
    api, path = cast.stranger.api, invite(cast)
    if ending == "declined":
        api.expect(200, "POST", f"{path}/decline")
    elif ending == "revoked":
        for _ in range(2):
            cast.acme.admin.api.expect(200, "POST", f"{path}/revoke")
        assert len(events(cast.acme.tenant, "InvitationRemovedEvent")) == 1
    else:
        expire(cast)
    with nothing_changes():
        api.expect(409, "PATCH", path)
    assert api.items(MINE) == []
    assert len(cast.acme.admin.api.items(cast.acme.url(f"/invitations?status={ending}"))) == 1
    api.expect(200, "PATCH", invite(cast))


def test_resending_renews_an_expired_invitation_within_a_rate(cast, mailoutbox, settings):
    settings.TENANTRY_RATES = {"invitation-mail": (2, 3600)}
    path, admin = invite(cast), cast.acme.admin.api
    run_jobs()
    expire(cast)
    assert admin.expect(200, "POST", f"{path}/resend")["status"] == "pending"
    admin.expect(429, "POST", f"{path}/resend")
    run_jobs()
    assert [message.subject for message in mailoutbox] == ["You are invited to Acme"] * 2
    cast.stranger.api.expect(200, "PATCH", path)


@pytest.mark.parametrize("since", ["demoted", "removed", "deactivated", "group widened"])
def test_an_invitation_is_checked_again_when_accepted(cast, since):
    acme, admin = cast.acme, cast.acme.admin.api
    inviter = PersonFactory(tenant=acme.tenant, permissions=["Invitation.Create", "Invoice.List"])
    group = admin.create(acme.url("/groups"), {"name": "Billing", "permissions": ["Invoice.List"]})
    path = invite(cast, by=inviter, groupUuids=[group["groupUuid"]])
    identity = acme.url(f"/identities/{inviter.identity.pk}")
    if since == "demoted":
        admin.expect(200, "PATCH", identity, {"groupUuids": []})
    elif since == "removed":
        admin.expect(204, "DELETE", identity)
    elif since == "deactivated":
        inviter.account.user.is_active = False
        inviter.account.user.save()
    else:
        admin.expect(
            200, "PATCH", acme.url(f"/groups/{group['groupUuid']}"), {"permissions": ["*.*"]}
        )
    with nothing_changes():
        assert cast.stranger.api.refused(409, "PATCH", path) == "inviter-lost-access"
    admin.expect(200, "POST", f"{path}/resend")
    cast.stranger.api.expect(200, "PATCH", path)


def test_an_unverified_address_neither_sees_nor_takes_an_invitation(cast):
    Account.objects.filter(pk=cast.stranger.account.pk).update(email_verified=False)
    path = invite(cast)
    assert cast.stranger.api.items(MINE) == []
    assert cast.stranger.api.refused(403, "PATCH", path) == "email-not-verified"


def test_an_outsider_cannot_tell_what_exists(cast):
    paths = [invite(cast), *(url(t, f"/invitations/{uuid4()}") for t in (cast.acme.pk, uuid4()))]
    answers = [cast.decoy.admin.api.expect(403, "PATCH", path) for path in paths]
    assert answers[0] == answers[1] == answers[2]


def test_a_person_whom_an_ancestor_admits_is_marked(cast):
    cast.stranger.api.expect(200, "PATCH", invite(cast, by=cast.reseller.admin))
    assert identity_of(cast.stranger, cast.acme.tenant).admitted_from == cast.reseller.pk
    assert identity_of(cast.acme.member, cast.acme.tenant).admitted_from is None
