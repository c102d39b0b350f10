"""What a delegate may not do in person, they cannot have a service, a group or a guest do."""

from uuid import UUID

import pytest

from identities import services
from tenants.access import actor_for_token, registered_permissions, standing
from tenants.errors import Conflict, Forbidden
from tests.access_table.delegates import WITHHELD
from tests.effects import nothing_changes
from tests.factories import OPERATOR, GroupFactory, PersonFactory, ServiceFactory, identity_of

NEVER = [
    *("Trust.Grant", "Trust.Revoke", "Tenant.SetBarrier", "Tenant.Create", "Tenant.Delete"),
    *("Tenant.Export", "Secret.Reveal", "Bridge.Create", "Bridge.Claim"),
]


def test_what_a_delegate_never_holds(cast):
    own, delegate = (standing(o.admin.actor, cast.acme.tenant) for o in (cast.acme, cast.agency))
    assert [name for name in NEVER if own.may(name)] == NEVER
    assert {p.name for p in registered_permissions() if not delegate.may(p.name)} == WITHHELD


@pytest.mark.parametrize(
    "holding",
    [
        {"permissions": ["Secret.Reveal"]},
        {"permissions": ["Tenant.*"]},
        {"permissions": ["*.Export"]},
        {"permissions": ["*.*"]},
        {"permissions": ["Invoice.List"], "reach": "subtree"},
    ],
    ids=str,
)
def test_nobody_gets_it_from_a_delegate(cast, holding):
    acme, api = cast.acme, cast.agency.admin.api
    strong, plain = GroupFactory(tenant=acme.tenant, **holding), acme.group("Viewers")
    robot = ServiceFactory(tenant=acme.tenant, groups=[strong.name]).identity
    sent = services.invite(actor=OPERATOR, tenant=acme.tenant, email="a@b.test", groups=[strong])
    groups = {"groupUuids": [strong.pk]}
    with nothing_changes():
        for method, path, body in [
            ("POST", "/groups", {"name": "More", **holding}),
            ("PATCH", f"/groups/{plain.pk}", holding),
            ("POST", "/identities", {"kind": "service", "name": "Proxy", **groups}),
            ("PATCH", f"/identities/{acme.viewer.identity.pk}", groups),
            ("POST", f"/identities/{robot.pk}/tokens", None),
            ("POST", "/invitations", {"email": "second.mailbox@agency.test", **groups}),
            ("POST", f"/invitations/{sent.pk}/resend", None),
        ]:
            assert api.refused(403, method, acme.url(path), body) == "exceeds-own-permissions"


def test_a_delegate_invites_members_but_appoints_no_administrator(cast):
    acme, api = cast.acme, cast.agency.admin.api
    administrators = {"groupUuids": [acme.group("Administrators").pk]}
    invitation = {"email": "second.mailbox@agency.test"}
    api.expect(403, "POST", acme.url("/invitations"), {**invitation, **administrators})
    api.expect(403, "PATCH", acme.url(f"/identities/{acme.member.identity.pk}"), administrators)
    api.create(acme.url("/invitations"), invitation)


def test_a_built_in_group_that_was_widened_is_beyond_them_too(cast):
    members = cast.acme.group("Members")
    held = [*members.permissions, "Secret.Reveal"]
    services.update_group(
        actor=OPERATOR, tenant=cast.acme.tenant, uuid=members.pk, permissions=held
    )
    cast.agency.admin.api.expect(403, "POST", cast.acme.url("/invitations"), {"email": "a@b.test"})


def test_only_a_full_delegate_removes_an_administrator(cast, regrant):
    leaver = PersonFactory(tenant=cast.acme.tenant, groups=["Administrators"])
    path = cast.acme.url(f"/identities/{leaver.identity.pk}")
    regrant(["Identity.*"])
    cast.agency.admin.api.expect(403, "DELETE", path)
    regrant()
    cast.agency.admin.api.expect(204, "DELETE", path)


def test_a_delegate_does_not_become_a_member_in_person_or_by_a_service(cast):
    delegate, path = cast.agency.admin, cast.acme.url("/invitations")
    proxy = ServiceFactory(tenant=cast.acme.tenant, by=delegate.actor, permissions=["Invitation.*"])
    for caller in (delegate, proxy):
        caller.api.expect(403, "POST", path, {"email": "Admin@Agency.test", "groupUuids": []})
        caller.api.create(path, {"email": f"{caller.actor.uuid}@example.test", "groupUuids": []})
    delegate.api.expect(403, "POST", cast.acme.url("/identities"), {"email": delegate.email})


def test_nor_by_taking_over_an_address_that_they_invited(cast):
    delegate, acme = cast.agency.admin, cast.acme.tenant
    sent = services.invite(actor=delegate.actor, tenant=acme, email="later@agency.test")
    delegate.account.email = sent.email
    delegate.account.save()
    with pytest.raises(Conflict, match="can no longer grant"):
        services.accept_invitation(actor=delegate.actor, tenant=acme, uuid=sent.pk)


def test_a_delegate_who_is_also_a_member_does_not_raise_themselves(cast):
    acme, delegate = cast.acme, cast.agency.admin
    viewers, members = acme.group("Viewers"), acme.group("Members")
    services.add_member(actor=OPERATOR, tenant=acme.tenant, email=delegate.email, groups=[viewers])
    own = identity_of(delegate, acme.tenant)
    promotion, widening = {"groupUuids": [members.pk]}, {"permissions": ["Event.List"]}
    delegate.api.expect(403, "PATCH", acme.url(f"/identities/{own.pk}"), promotion)
    delegate.api.expect(403, "PATCH", acme.url(f"/groups/{viewers.pk}"), widening)
    delegate.api.expect(200, "PATCH", acme.url(f"/identities/{acme.viewer.identity.pk}"), promotion)
    delegate.api.expect(200, "PATCH", acme.url(f"/groups/{members.pk}"), widening)


@pytest.mark.parametrize("made", ["service", "token"])
def test_their_credential_stays_within_the_grant_when_its_groups_grow(cast, regrant, made):
    acme, delegate = cast.acme, cast.agency.admin.actor
    regrant(["Identity.*", "Token.*", "Group.*", "Invoice.*", "Tenant.*"])
    robot = ServiceFactory(
        tenant=acme.tenant, by=delegate if made == "service" else OPERATOR, groups=[]
    )
    uuid = robot.identity.pk
    issuer = OPERATOR if made == "service" else delegate
    token = services.issue_service_token(actor=issuer, tenant=acme.tenant, identity_uuid=uuid)
    everything = [acme.group("Administrators")]
    services.update_identity(actor=OPERATOR, tenant=acme.tenant, uuid=uuid, groups=everything)

    actor = actor_for_token(token.token)
    found = standing(actor, acme.tenant)
    assert found.may("Invoice.List")
    assert not any(map(found.may, ["Contract.List", *NEVER]))
    assert not found.may("Invoice.List", subtree=True)
    assert not standing(actor, cast.labs.tenant).open_ways
    services.create_group(actor=actor, tenant=acme.tenant, name="A", permissions=["Invoice.*"])
    for more in ("Contract.List", "Tenant.Export"):
        with pytest.raises(Forbidden):
            services.create_group(actor=actor, tenant=acme.tenant, name="B", permissions=[more])
    # The tenant's own token for its own service is not the delegate's.
    assert standing(robot.actor, acme.tenant).may("Tenant.Export") == (made == "token")


def test_a_uuid_chosen_in_one_tenant_does_not_touch_a_service_in_another(cast, regrant, pass_days):
    victim = cast.decoy.service
    regrant(["Invitation.*"], days=1)
    for number, uuid in enumerate([victim.identity.pk, victim.actor.token_uuid]):
        body = {"invitationUuid": uuid, "email": f"{number}@example.test", "groupUuids": []}
        cast.agency.admin.api.create(cast.acme.url("/invitations"), body)
    made = ServiceFactory(tenant=cast.decoy.tenant, by=victim.actor)
    pass_days(1)
    for service in (victim, made):
        service.api.read(cast.decoy.url("/groups"))


def test_a_delegate_hands_out_what_only_seems_to_go_beyond_trust(cast):
    acme, api = cast.acme, cast.agency.admin.api
    readers = api.create(acme.url("/groups"), {"name": "Audit", "permissions": ["*.List", "*.Get"]})
    workspace = api.create(acme.url("/workspaces"), {"name": "Harbour"})["workspaceUuid"]
    viewer = acme.viewer.identity.pk
    api.expect(
        200, "PATCH", acme.url(f"/identities/{viewer}"), {"groupUuids": [readers["groupUuid"]]}
    )
    place = {"identityUuid": viewer, "groupUuids": [acme.group("Administrators").pk]}
    api.create(acme.url(f"/workspaces/{workspace}/members"), place)

    found = standing(acme.viewer.actor, acme.tenant)
    assert found.may("Invoice.Delete", workspace=UUID(workspace))
    assert not any(found.may(name, workspace=UUID(workspace)) for name in WITHHELD)
    assert not found.is_administrator
