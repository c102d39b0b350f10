import pytest
from django.test import Client

from bridges.services import create_bridge
from identities.provisioning.models import ExternalAccount
from identities.provisioning.services import link_account, unlink_account
from identities.services import update_identity
from tenants.access import actor_for_token
from tenants.errors import Duplicate, Forbidden
from tenants.links import tenant_path
from tests.cast import bring_into
from tests.effects import nothing_changes
from tests.factories import OPERATOR, PASSWORD, identity_of, url
from tests.identities.authenticators import code_for, enrol
from trust.services import grant_trust

from .openid import QUIET
from .providers import ME, user_event

pytestmark = QUIET

LINK = "/admin/account/providers/idp/link/"


def link(caller, idp, subject="ann"):
    return link_account(actor=caller.actor, provider=idp.provider, subject=subject)


def groups_of(caller, tenant):
    return sorted(group.name for group in identity_of(caller, tenant).groups)


def test_the_owner_links_by_password_and_then_by_the_providers_sign_in(cast, openid):
    idp, owner = openid.register(), cast.acme.admin
    client = owner.signed_in()
    assert LINK.encode() in client.get("/admin/account/").content
    assert client.post(LINK)["Location"].startswith("/accounts/reauthenticate/")
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    assert client.get(openid.answer(client.post(LINK)))["Location"] == "/admin/account/"
    assert idp.people() == {owner.email: ["Administrators"]}
    through_provider = Client()
    openid.sign_in(through_provider)
    assert through_provider.get(ME).json()["accountUuid"] == str(owner.account.pk)
    for tenant, status in ((idp.tenant(), 200), (cast.acme.tenant, 403)):
        assert client.get(tenant_path(tenant.pk)).status_code == 200
        assert through_provider.get(tenant_path(tenant.pk)).status_code == status
    assert through_provider.get("/accounts/password/change/").status_code == 403
    client.post(f"/admin/account/providers/{ExternalAccount.objects.get().pk}/unlink/")
    assert through_provider.get(ME).status_code == 401
    assert client.get(tenant_path(idp.tenant().pk)).status_code == 403


def test_a_linked_account_keeps_its_second_factor_and_its_bounds(cast, openid):
    idp, owner = openid.register(), cast.acme.admin
    link(owner, idp)
    secret = enrol(owner.signed_in())
    client, abandoned = Client(), Client()
    for each in (client, abandoned):
        assert openid.sign_in(each)["Location"] == "/accounts/2fa/authenticate/"
        assert each.get(ME).status_code == 401
    client.post("/accounts/2fa/authenticate/", {"code": code_for(secret)})
    assert client.get(url(idp.tenant())).status_code == 200
    assert client.get(cast.acme.url()).status_code == 403
    abandoned.post("/accounts/logout/")  # the page's Cancel
    abandoned.post("/accounts/login/", {"login": owner.email, "password": PASSWORD})
    abandoned.post("/accounts/2fa/authenticate/", {"code": code_for(secret, 1)})
    assert abandoned.get(cast.acme.url()).status_code == 200


def test_a_system_administrator_is_none_through_a_providers_tenant(cast, idp):
    link(cast.root, idp)
    api = idp.api(role="OWNER")
    assert api.read(ME)["email"] == cast.root.email
    api.refused(403, "GET", "/api/identity-providers")
    api.refused(403, "GET", cast.acme.url())
    assert api.items(f"{ME}/tokens") == []


def test_linking_and_unlinking_carry_identities_and_bridges_along(cast, idp):
    api, owner = idp.api(role="OWNER"), cast.stranger
    api.read(ME)
    tenants = [idp.tenant(), cast.acme.tenant]
    bridge = create_bridge(actor=OPERATOR, name="B", tenants=tenants, admin_email="ann@org.test")
    linked = link(owner, idp)
    assert groups_of(owner, idp.tenant()) == groups_of(owner, bridge) == ["Administrators"]
    assert api.read(ME)["accountUuid"] == str(owner.account.pk)
    unlink_account(actor=owner.actor, uuid=linked.pk)
    assert owner.api.items(f"{ME}/tenants") == []
    assert api.read(ME)["email"] == "ann@org.test"
    api.read(url(bridge, "/identities"))
    link(owner, idp)
    idp.tell(user_event(1, "DELETED"))
    assert owner.api.items(f"{ME}/tenants") == []


def test_someone_who_is_in_a_tenant_twice_ends_up_there_once(cast, idp):
    idp.link(cast.globex.tenant)
    token, owner = idp.token(role="OWNER"), cast.globex.member
    twin = type(owner)(actor := actor_for_token(token), token, actor.user.tenantry_account)
    bring_into(cast.bridge.tenant, twin, cast.globex.tenant)
    linked = link(owner, idp)
    assert "ann@org.test" not in idp.people()
    assert groups_of(owner, cast.globex.tenant) == ["Administrators", "Members"]
    assert groups_of(owner, cast.bridge.tenant) == ["Members"]
    assert identity_of(twin, cast.bridge.tenant) is None
    unlink_account(actor=owner.actor, uuid=linked.pk)
    assert groups_of(owner, cast.globex.tenant) == ["Members"]


def test_an_untrusted_providers_role_gives_no_trust_even_with_a_password(cast, idp):
    idp.link(cast.agency.tenant)
    admin, member, managed = cast.agency.admin, cast.agency.member, cast.acme.url("/identities")
    for caller, subject in ((admin, "ann"), (member, "bo")):
        link(caller, idp, subject)
        idp.api(sub=subject, role="OWNER").refused(403, "GET", managed)
    admin.api.read(managed)
    member.api.refused(403, "GET", managed)
    idp.api(sub="bo", tid="made", role="OWNER").read(ME)
    grant_trust(actor=OPERATOR, tenant=cast.globex.tenant, trusted=idp.tenant("made"))
    member.api.refused(403, "GET", cast.globex.url())
    idp.api(sub="bo", role="MEMBER", at=1).read(ME)
    groups = [cast.agency.group("Administrators")]
    update_identity(actor=OPERATOR, tenant=cast.agency.pk, uuid=member.identity.pk, groups=groups)
    member.api.read(managed)


def test_a_link_is_one_to_one_and_is_not_the_providers_to_change(cast, idp):
    linked = link(cast.stranger, idp)
    through_provider = actor_for_token(idp.token(email="changed@org.test"))
    assert through_provider.label == cast.stranger.email
    with nothing_changes():
        assert link(cast.stranger, idp) == linked
        for caller, subject in ((cast.acme.admin, "ann"), (cast.stranger, "bo")):
            with pytest.raises(Duplicate):
                link(caller, idp, subject)
        with pytest.raises(Forbidden):
            unlink_account(actor=through_provider, uuid=linked.pk)
