import time
from functools import partial

import pytest
from django.contrib.auth import get_user_model
from django.dispatch import receiver

from identities.models import Account, Group, Identity
from identities.provisioning.signals import tenant_provisioned
from identities.services import create_group, remove_identity, update_identity
from tenants.isolation import current_tenant_uuid, tenant_scope
from tenants.models import Tenant
from tenants.services import delete_tenant, restore_tenant, suspend_tenant, update_tenant
from tenants.services.purge import purge_tenants
from tests.clients import Api
from tests.effects import events, race
from tests.factories import OPERATOR, TenantFactory, group, url

from .providers import ME, Idp, tenant_event, user_event


@pytest.fixture
def provisioned():
    """The calls of a project's handler, which gives each new tenant a group."""
    calls = []

    @receiver(tenant_provisioned)
    def set_up(tenant, provider, external_id, change, **kwargs):
        assert current_tenant_uuid() == tenant.pk
        create_group(actor=change.actor, tenant=tenant, name="Billing", permissions=[])
        calls.append((provider.slug, external_id))

    yield calls
    tenant_provisioned.disconnect(set_up)


def only_identity(tenant):
    with tenant_scope(tenant):
        return Identity.objects.get()


def test_a_first_token_makes_the_tenant_the_account_and_the_identity(db):
    parent = TenantFactory()
    idp = Idp(parent=parent)
    api = idp.api(tenant_name="Initrode", role="OWNER", name="Ann Lee")
    (mine,) = api.items(f"{ME}/tenants")
    shown = api.read(url(mine["tenantUuid"]))
    wanted = {"name": "Initrode", "externalId": "org", "provisionedVia": "jit"}
    assert shown | wanted | {"parentUuid": str(parent.pk)} == shown
    assert idp.people() == {"ann@org.test": ["Administrators"]}
    assert only_identity(idp.tenant()).name == "Ann Lee"
    (event,) = events(idp.tenant(), "IdentityCreatedEvent")
    assert (event.actor["name"], event.actor["via"]) == ("idp", "jit")


@pytest.mark.django_db(transaction=True)
def test_twenty_first_requests_at_once_leave_one_of_everything(server, provisioned):
    idp = Idp(jwks_url=server.url)
    token = idp.token(tenant_name="Initrode")
    answers = race(*(partial(Api(token).get, ME) for _ in range(20)))
    assert [answer.status_code for answer in answers] == [200] * 20
    assert len({answer.json()["accountUuid"] for answer in answers}) == 1
    assert Tenant.objects.filter(type="regular").get().name == "Initrode"
    assert only_identity(idp.tenant()).account == Account.objects.get()
    assert get_user_model().objects.count() == 1
    assert (provisioned, server.hits) == ([("idp", "org")], 1)


@pytest.mark.django_db(transaction=True)
def test_statements_at_once_about_tenants_that_exist_lose_nothing(idp):
    """A new tenant's unique row makes its first requests wait. Here only the locks of a turn do."""
    orgs = "abcd"
    idp.tell(*(tenant_event(id=org) for org in orgs))
    newcomer = [partial(idp.api(tid=org).get, ME) for org in orgs]
    assert {answer.status_code for answer in race(*newcomer)} == {200}
    assert {only_identity(idp.tenant(org)).account for org in orgs} == {Account.objects.get()}
    race(*(partial(idp.post, tenant_event(2, id="a", **{key: "new"})) for key in "wxyz"))
    idp.tell(tenant_event(1, id="a", **dict.fromkeys("wxyz", "old")))
    assert idp.tenant("a").attributes == dict.fromkeys("wxyz", "new")


@pytest.mark.django_db(transaction=True)
def test_tokens_and_webhooks_race_for_one_name_and_one_account(provisioned):
    idps = [Idp(slug, parent=TenantFactory()) for slug in ("one", "two")]
    calls = []
    for idp in idps:
        for org in "ab":
            calls += [
                partial(idp.api(tid=org, tenant_name="Same").get, ME),
                partial(idp.post, tenant_event(id=org, name="Same")),
                partial(idp.post, user_event(kind="DELETED", id="bo", tenantId=org)),
            ]
    assert {answer.status_code for answer in race(*calls)} == {200}
    assert Tenant.objects.filter(name__startswith="Same").count() == 4
    assert Account.objects.count() == 2
    assert sorted(provisioned) == [("one", "a"), ("one", "b"), ("two", "a"), ("two", "b")]


def test_default_data_is_set_up_once_and_in_time_for_the_first_person(db, provisioned):
    idp = Idp(role_groups={"accountant": ["billing", "Viewers", "Missing"], "*": []})
    idp.api(role="Accountant").read(ME)
    idp.tell(tenant_event(kind="CREATED"), user_event(id="bo", email="bo@org.test", role="ADMIN"))
    idp.link(TenantFactory(), "linked")
    idp.api(tid="linked").read(ME)
    assert provisioned == [("idp", "org")]
    assert idp.people() == {"ann@org.test": ["Billing", "Viewers"], "bo@org.test": []}


def test_a_handler_that_fails_leaves_nothing_and_is_tried_again(idp, provisioned):
    @receiver(tenant_provisioned)
    def fail_once(**kwargs):
        tenant_provisioned.disconnect(fail_once)
        raise RuntimeError("out of seats")

    with pytest.raises(RuntimeError, match="out of seats"):
        idp.api().get(ME)
    assert idp.tenant() is None
    idp.api().read(ME)
    with tenant_scope(idp.tenant()):
        assert Group.objects.filter(name="Billing").count() == 1


def test_a_missing_taken_or_odd_name_gets_a_qualifier(idp):
    local = TenantFactory(name="Taken")
    names = ["taken", "SYSTEM", None, str(local.pk), "Two\nlines\0", "x" * 999, "x" * 999, 7]
    for number, name in enumerate(names):
        idp.api(tid=f"t{number}", tenant_name=name).read(ME)
    made = [idp.tenant(f"t{number}").name for number in range(len(names))]
    stems = [
        "taken (",
        "SYSTEM (",
        "idp t2 (",
        f"{local.pk} (",
        "Two lines",
        "xxx",
        "xxx",
        "idp t7",
    ]
    assert [name[: len(stem)] for name, stem in zip(made, stems, strict=True)] == stems


def test_a_later_token_changes_the_role_and_an_earlier_one_does_not(idp):
    admin, member = idp.api(role="ADMIN", at=1), idp.api(role="staff", at=2)
    admin.read(ME)
    tenant = idp.tenant()
    groups = [group(tenant, name) for name in ("Administrators", "Viewers")]
    update_identity(actor=OPERATOR, tenant=tenant, uuid=only_identity(tenant).pk, groups=groups)
    member.read(ME)
    admin.refused(403, "POST", url(tenant, "/groups"), {"name": "Mine"})
    assert idp.people() == {"ann@org.test": ["Members", "Viewers"]}
    idp.change(role_groups={"staff": "Administrators"})
    member.create(url(tenant, "/groups"), {"name": "Mine"})


def test_a_token_without_roles_undoes_a_tokens_role_but_not_a_webhooks(idp):
    idp.api(role="ADMIN").read(ME)
    idp.api(at=1).read(ME)
    assert idp.people() == {"ann@org.test": ["Members"]}
    idp.tell(user_event(2, role="ADMIN"))
    idp.api(at=3).read(ME)
    assert idp.people() == {"ann@org.test": ["Administrators"]}


def test_a_local_edit_stands_until_the_providers_word_changes(idp):
    idp.tell(tenant_event(name="Theirs", plan="free"), user_event(name="Ann"))
    tenant = idp.tenant()
    update_tenant(actor=OPERATOR, tenant=tenant, name="Ours", attributes={"plan": "gift", "a": 1})
    ann = only_identity(tenant).pk
    update_identity(actor=OPERATOR, tenant=tenant, uuid=ann, name="Annie", groups=[])
    idp.tell(tenant_event(1, name="Theirs", plan="free"), user_event(1, name="Ann"))
    idp.api(at=2, tenant_name="theirs-slug").read(ME)
    assert (idp.tenant().name, idp.tenant().attributes["plan"]) == ("Ours", "gift")
    assert (only_identity(tenant).name, idp.people()) == ("Annie", {"ann@org.test": []})
    idp.tell(tenant_event(3, name="New", plan="pro"))
    assert (idp.tenant().name, idp.tenant().attributes) == ("New", {"plan": "pro", "a": 1})


def test_a_token_from_before_a_local_removal_does_not_bring_the_person_back(idp):
    old, undated = idp.api(), idp.api(iat=None)
    undated.read(ME)
    old.read(ME)
    remove_identity(actor=OPERATOR, tenant=idp.tenant(), uuid=only_identity(idp.tenant()).pk)
    for api in (old, undated, idp.api(at=60)):
        api.refused(401, "GET", ME)
    assert idp.people() == {}
    idp.api(iat=int(time.time()) + 2).read(url(idp.tenant()))
    old.refused(401, "GET", ME)


def test_nothing_revives_a_deleted_tenant_but_removals_still_count(idp):
    idp.tell(tenant_event(name="Gone"), user_event(), user_event(id="bo", email="bo@org.test"))
    tenant = idp.tenant()
    delete_tenant(actor=OPERATOR, tenant=tenant, confirm="Gone")
    assert idp.api(at=1).refused(403, "GET", ME) == "tenant-deleted"
    idp.tell(
        tenant_event(2, "CREATED", name="Back"),
        user_event(2, id="cy", email="cy@org.test"),
        user_event(2, "DELETED", id="bo"),
    )
    assert (idp.tenant().status, idp.tenant().name) == ("deleted", "Gone")
    assert idp.people() == {"ann@org.test": ["Members"]}
    restore_tenant(actor=OPERATOR, tenant=tenant)
    idp.api(at=3).read(url(tenant))


def test_a_purge_leaves_only_the_id_and_that_is_not_made_again(idp, settings):
    settings.TENANTRY_ARCHIVE_STORAGE = ""
    idp.tell(tenant_event(name="Gone", plan="pro"), user_event())
    tenant = delete_tenant(actor=OPERATOR, tenant=idp.tenant(), confirm="Gone")
    assert purge_tenants(actor=OPERATOR, tenants=[tenant]).failed == []
    idp.tell(tenant_event(1, "CREATED", name="Back"), user_event(1))
    assert idp.api(at=2).refused(403, "GET", ME) == "tenant-deleted"
    (place,) = idp.provider.tenants.all()
    assert (place.tenant, place.facts, place.applied, place.members.count()) == (None, {}, {}, 0)


def test_suspension_shuts_a_tenant_and_stops_new_ones_under_it(db):
    parent = TenantFactory()
    idp = Idp(parent=parent)
    idp.api().read(ME)
    suspend_tenant(actor=OPERATOR, tenant=parent)
    assert idp.api(tid="new").refused(403, "GET", ME) == "tenant-not-active"
    idp.api().read(url(idp.tenant()))
    suspend_tenant(actor=OPERATOR, tenant=idp.tenant())
    idp.api(at=1).refused(403, "GET", url(idp.tenant()))
    assert (idp.tenant().status, idp.tenant("new")) == ("suspended", None)
