from uuid import uuid4

import pytest
from django.contrib.auth import get_user_model
from django.db import transaction

from identities.models import Account
from identities.services import account_of
from identities.signals import identity_removed
from tenants import SYSTEM_TENANT_GROUP_ADMIN_UUID
from tenants.errors import Conflict
from tenants.isolation import current_tenant_uuid
from tenants.signals import tenant_created
from tests.effects import events, nothing_changes, run_jobs
from tests.factories import PersonFactory, TenantFactory, identity_of, url


def path_of(org, caller):
    return org.url(f"/identities/{caller.identity.pk}")


def test_provisioning_makes_groups_an_administrator_and_a_welcome_mail(cast, mailoutbox):
    body = {"name": "Umbrella", "parentUuid": cast.reseller.pk, "adminEmail": "First@Umbrella.test"}
    api = cast.reseller.admin.api
    tenant = api.create("/api/tenants", body)["tenantUuid"]
    groups = {group["name"]: group for group in api.items(url(tenant, "/groups"))}
    assert list(groups) == ["Administrators", "Members", "Viewers"]
    assert (groups["Administrators"]["permissions"], groups["Administrators"]["reach"]) == (
        ["*.*"],
        "subtree",
    )
    (first,) = api.items(url(tenant, "/identities"))
    assert (first["email"], first["groupUuids"]) == (
        "first@umbrella.test",
        [groups["Administrators"]["groupUuid"]],
    )
    assert not Account.objects.get(email="first@umbrella.test").email_verified
    run_jobs()
    assert [(m.to, m.subject) for m in mailoutbox] == [
        (["first@umbrella.test"], "Welcome to Umbrella")
    ]


def test_a_project_sets_up_a_new_tenant_in_its_scope_and_transaction(cast):
    seen = []

    def fail(tenant, **kwargs):
        seen.append(current_tenant_uuid() == tenant.pk)
        raise RuntimeError

    tenant_created.connect(fail)
    try:
        with nothing_changes(), pytest.raises(RuntimeError):
            TenantFactory(admin_email="first@example.test")
    finally:
        tenant_created.disconnect(fail)
    assert seen == [True]


def test_an_address_that_someone_merely_signed_up_with_names_no_administrator(cast):
    get_user_model().objects.create_user("squatter", "boss@example.test", "a password")
    body = {"name": "New", "parentUuid": cast.acme.pk, "adminEmail": "boss@example.test"}
    with nothing_changes():
        assert (
            cast.acme.admin.api.refused(409, "POST", "/api/tenants", body) == "email-not-verified"
        )


def test_the_system_administrators_group_has_its_fixed_uuid(cast):
    assert cast.system.group("Administrators").pk == SYSTEM_TENANT_GROUP_ADMIN_UUID


def test_a_project_user_is_adopted_by_address_and_a_new_address_is_unverified(cast):
    user = get_user_model().objects.create_user("ann", "Ann@Example.test")
    added = cast.root.api.create(cast.acme.url("/identities"), {"email": "ANN@example.test"})
    assert (added["accountUuid"], added["groupUuids"]) == (
        str(account_of(user).pk),
        [str(cast.acme.group("Members").pk)],
    )
    assert account_of(user).email_verified
    user.email = "other@example.test"
    user.save()
    assert (account_of(user).email, account_of(user).email_verified) == (user.email, False)
    user.email = cast.decoy.admin.email
    user.save()
    assert account_of(user).email == ""


@pytest.mark.parametrize("org", ["globex", "system"])
def test_the_last_administrator_stays_on_every_path(cast, org):
    org = getattr(cast, org)
    PersonFactory(tenant=org.tenant, permissions=["*.*"], reach="subtree")
    org.admin.api.create(
        org.url("/identities"),
        {"kind": "service", "name": "CI", "groupUuids": [org.group("Administrators").pk]},
    )
    path = path_of(org, org.admin)
    with nothing_changes():
        for api in (org.admin.api, cast.root.api):
            assert api.refused(409, "DELETE", path) == "last-administrator"
            assert api.refused(409, "PATCH", path, {"groupUuids": []}) == "last-administrator"
            api.expect(409, "DELETE", org.url(f"/groups/{org.group('Administrators').pk}"))
        with pytest.raises(Conflict), transaction.atomic():
            org.admin.account.user.delete()
    PersonFactory(tenant=org.tenant, groups=["Administrators"])
    org.admin.api.expect(204, "DELETE", path)


def test_a_removed_member_is_refused_at_once_by_cookie_and_by_token(cast):
    member = cast.acme.member
    clients = [member.api, member.signed_in()]
    assert [client.get(cast.acme.url()).status_code for client in clients] == [200, 200]
    cast.acme.admin.api.expect(204, "DELETE", path_of(cast.acme, member))
    assert [client.get(cast.acme.url()).status_code for client in clients] == [403, 403]


def test_people_rename_themselves_and_leave_but_do_not_regroup_themselves(cast):
    api, path = cast.acme.viewer.api, path_of(cast.acme, cast.acme.viewer)
    assert api.expect(200, "PATCH", path, {"name": " Front desk "})["name"] == "Front desk"
    assert events(cast.acme.tenant)[-1].type == "IdentityProfileUpdatedEvent"
    api.expect(403, "PATCH", path, {"groupUuids": [cast.acme.group("Members").pk]})
    api.expect(204, "DELETE", path)
    last = events(cast.acme.tenant)[-1]
    assert (last.data["reason"], last.actor["email"]) == ("left", "viewer@acme.test")


def test_deleting_a_user_removes_them_everywhere_and_keeps_their_events(cast):
    removed = []

    def note(identity, **kwargs):
        removed.append(identity.tenant_id)

    identity_removed.connect(note)
    try:
        cast.globex.member.account.user.delete()
    finally:
        identity_removed.disconnect(note)
    assert sorted(removed) == sorted([cast.globex.pk, cast.bridge.pk])
    assert identity_of(cast.globex.member, cast.bridge.tenant) is None
    cast.globex.member.api.expect(401, "GET", "/api/accounts/me")
    joined = events(cast.bridge.tenant, "BridgeIdentityJoinedEvent")[-1]
    assert joined.actor["email"] == "member@globex.test"


def test_bad_identities_are_refused_whole(cast):
    api, path = cast.root.api, cast.acme.url("/identities")
    foreign = {"kind": "service", "name": "CI", "groupUuids": [cast.decoy.group("Members").pk]}
    with nothing_changes():
        assert api.refused(400, "POST", path, foreign) == "unknown-group"
        assert (
            api.refused(400, "POST", path, {**foreign, "groupUuids": [uuid4()]}) == "unknown-group"
        )
        api.expect(400, "POST", path, {"kind": "service"})
        api.expect(400, "POST", path, {"name": "Nobody"})
        api.expect(400, "POST", path, {"email": "not an address"})
        api.expect(400, "POST", path, {"kind": "service", "name": "two\nlines"})
        assert api.refused(409, "POST", path, {"email": "Member@ACME.test"}) == "already-a-member"


def test_identities_are_filtered_and_ordered(cast):
    def emails(query):
        return [
            item["email"]
            for item in cast.acme.admin.api.items(cast.acme.url(f"/identities?{query}"))
        ]

    assert emails("kind=person&orderBy=-email") == [
        "viewer@acme.test",
        "member@acme.test",
        "admin@acme.test",
    ]
    assert emails("email=MEMBER@acme.test") == emails("search=embe") == ["member@acme.test"]
    assert emails(f"groupUuid={cast.acme.group('Viewers').pk}") == ["viewer@acme.test"]
    assert emails("search=%25") == emails(f"groupUuid={cast.decoy.group('Viewers').pk}") == []
    assert "admin@acme-labs.test" in emails("mode=subtree")


def test_ones_own_tenants_come_in_the_order_asked_for(cast):
    api, path = cast.acme.admin.api, "/api/accounts/me/tenants"
    assert [item["name"] for item in api.items(path)] == ["Acme", "Joint Venture"]
    assert [item["name"] for item in api.items(f"{path}?orderBy=-name")] == [
        "Joint Venture",
        "Acme",
    ]
    api.expect(400, "GET", f"{path}?orderBy=luck")
