"""What a provider cannot reach."""

from datetime import timedelta

from django.core import mail
from django.test import Client
from django.utils import timezone

from bridges.services import create_bridge
from identities.models import Account, PersonalToken
from identities.provisioning.services import delete_provider, unlink_tenant
from identities.services import issue_personal_token
from tenants import SYSTEM_TENANT_UUID
from tenants.access import actor_for_token, actor_of
from tests.clients import Api
from tests.effects import run_jobs
from tests.factories import OPERATOR, TenantFactory, url
from trust.services import grant_trust

from .providers import ME, Idp, user_event


def personal_token(api):
    return Api(api.create(f"{ME}/tokens", {})["token"])


def test_a_provider_cannot_name_a_tenant_that_is_not_its_own(cast, idp):
    other = Idp("other")
    other.api(tid="theirs").read(ME)
    for tenant in (cast.acme.tenant, cast.system.tenant, other.tenant("theirs")):
        for name in filter(None, (str(tenant.pk), tenant.name, tenant.external_id)):
            api = idp.api(tid=name, tenant_name=tenant.name, role="OWNER")
            api.refused(403, "GET", url(tenant))
            api.read(url(idp.tenant(name)))


def test_a_token_and_what_it_makes_act_in_one_tenant_and_its_subtree(idp):
    here, there = idp.api(role="OWNER"), idp.api(tid="second", role="OWNER")
    assert here.read(ME) == there.read(ME)
    child = TenantFactory(parent=idp.tenant())
    for api in (here, personal_token(here), personal_token(personal_token(here))):
        api.read(url(child, "/identities"))
        api.refused(403, "GET", url(idp.tenant("second")))
        assert len(api.items(f"{ME}/tenants")) == 1
    there.read(url(idp.tenant("second")))


def test_the_user_behind_a_token_is_no_wider_than_the_token(idp):
    for token in (idp.token(), idp.api().create(f"{ME}/tokens", {})["token"]):
        actor = actor_of(actor_for_token(token).user)
        assert (actor.bound_tenant_uuid, actor.trusted) == (idp.tenant().pk, False)


def test_a_personal_token_ends_with_what_vouched_for_it(idp):
    personal = personal_token(idp.api())
    idp.tell(user_event(1, enabled=False))
    personal.refused(401, "GET", ME)
    idp.tell(user_event(2, enabled=True))
    personal.read(ME)
    idp.tell(user_event(3, "DELETED"))
    personal.refused(401, "GET", ME)
    personal = personal_token(idp.api(at=4))
    personal.read(ME)
    delete_provider(actor=OPERATOR, uuid=idp.provider.pk)
    Idp().api().read(ME)
    personal.refused(401, "GET", ME)


def test_a_personal_token_stays_dead_when_its_person_comes_back(idp):
    here, there = personal_token(idp.api()), personal_token(idp.api(tid="second"))
    idp.tell(user_event(1, "DELETED"))
    idp.api(at=2).read(ME)
    here.refused(401, "GET", ME)
    there.read(ME)


def test_a_removal_that_is_heard_after_the_return_ends_the_earlier_personal_tokens(idp):
    earlier = personal_token(idp.api())
    PersonalToken.objects.update(created_at=timezone.now() - timedelta(hours=2))
    later = personal_token(idp.api(at=2))
    idp.tell(user_event(1, "DELETED"))
    earlier.refused(401, "GET", ME)
    later.read(ME)


def test_only_a_trusted_providers_administrator_uses_trust(cast, idp):
    admin = idp.api(role="OWNER")
    account = Account.objects.get(pk=admin.read(ME)["accountUuid"])
    operators = Api(issue_personal_token(actor=OPERATOR, account=account).token)
    service = idp.api(sub="sync", client_id="sync", role="OWNER")
    member = idp.api(sub="bo")
    grant_trust(actor=OPERATOR, tenant=cast.globex.tenant, trusted=idp.tenant())
    callers = (admin, personal_token(admin), operators, service, member)

    def statuses():
        return [api.get(cast.globex.url("/identities")).status_code for api in callers]

    assert statuses() == [403] * 5
    idp.change(is_trusted=True)
    assert statuses() == [200, 200, 200, 403, 403]
    granting = f"/auth/admin/tenants/{idp.tenant().pk}/trust-tenant/{cast.agency.pk}"
    service.refused(403, "PUT", granting)
    admin.expect(204, "PUT", granting)
    idp.change(is_trusted=False)
    assert statuses() == [403] * 5


def test_a_matching_address_joins_no_account_and_takes_no_invitation(cast, idp):
    email = cast.stranger.email
    invitation = cast.acme.admin.api.create(cast.acme.url("/invitations"), {"email": email})
    path = cast.acme.url(f"/invitations/{invitation['invitationUuid']}")
    for at, trusted in enumerate((False, True)):
        idp.change(is_trusted=trusted)
        claimant = idp.api(at=at, email=email, email_verified=True)
        me = claimant.read(ME)
        assert me["accountUuid"] != str(cast.stranger.account.pk)
        assert me["emailVerified"] is trusted
        assert claimant.items(f"{ME}/invitations") == []
        claimant.refused(403, "PATCH", path)
    assert idp.api(at=5, email="moved@org.test").read(ME)["emailVerified"] is False
    cast.stranger.api.expect(200, "PATCH", path)


def test_a_providers_account_has_no_password_to_reset_and_no_other_way_in(cast):
    idp = Idp(is_trusted=True)
    me = idp.api(email_verified=True).read(ME)
    for email in ("ann@org.test", cast.stranger.email):
        assert Client().post("/accounts/password/reset/", {"email": email}).status_code == 302
    run_jobs()
    assert [message.to for message in mail.outbox] == [[cast.stranger.email]]
    user = Account.objects.get(pk=me["accountUuid"]).user
    user.set_password("set by some other page")
    setattr(user, user.USERNAME_FIELD, "ann@org.test")
    user.save()
    client = Client()
    client.force_login(user)
    assert client.get(ME).status_code == 401
    assert cast.stranger.signed_in().get(ME).status_code == 200


def test_a_link_lets_a_provider_into_a_local_tenant_until_it_is_undone(cast, idp):
    idp.link(cast.acme.tenant)
    api = idp.api(tenant_name="Renamed")
    personal = personal_token(api)
    assert api.read(cast.acme.url())["name"] == "Acme"
    unlink_tenant(actor=OPERATOR, provider_uuid=idp.provider.pk, tenant=cast.acme.tenant)
    api.refused(403, "GET", cast.acme.url())
    personal.refused(401, "GET", ME)
    assert idp.tenant().name == "Renamed"


def test_a_tenant_that_is_linked_again_follows_the_provider_again(idp):
    idp.tell(user_event(role="OWNER"), user_event(id="bo", email="bo@org.test"))
    tenant = idp.tenant()
    unlink_tenant(actor=OPERATOR, provider_uuid=idp.provider.pk, tenant=tenant)
    idp.link(tenant)
    idp.tell(user_event(1, role="MEMBER"), user_event(1, "DELETED", id="bo"))
    assert idp.people() == {"ann@org.test": ["Members"]}


def test_only_the_linked_id_reaches_the_system_tenant(cast, idp):
    idp.link(SYSTEM_TENANT_UUID, "operations")
    idp.api(tid="operations", role="OWNER").read("/api/identity-providers")
    idp.api(tid="org", role="OWNER").refused(403, "GET", "/api/identity-providers")


def test_a_bridge_follows_the_home_identity(cast, idp):
    api = idp.api()
    account = Account.objects.get(pk=api.read(ME)["accountUuid"])
    tenants = [idp.tenant(), cast.acme.tenant]
    bridge = create_bridge(actor=OPERATOR, name="B", tenants=tenants, admin_email="ann@org.test")
    unbound = Api(issue_personal_token(actor=OPERATOR, account=account).token)
    api.read(url(bridge))
    idp.api(tid="second").refused(403, "GET", url(bridge))
    idp.tell(user_event(1, enabled=False))
    unbound.refused(403, "GET", url(bridge))
    idp.tell(user_event(2, enabled=True))
    unbound.read(url(bridge))
    idp.tell(user_event(3, "DELETED"))
    idp.api(at=4).refused(403, "GET", url(bridge))
