"""A service token does not outlast the sign-in, or the place in a bridge, that issued it."""

from importlib import import_module
from types import SimpleNamespace
from uuid import uuid4

import pytest
from django.apps import apps
from django.db import connection

from bridges.services import create_bridge
from identities import services
from identities.models import Account
from identities.provisioning.services import (
    delete_provider,
    link_account,
    unlink_account,
    unlink_tenant,
)
from tenants.access import actor_for_token
from tenants.errors import Conflict, Unauthenticated
from tenants.isolation import tenant_scope
from tenants.models import Origin
from tenants.services import resume_tenant, suspend_tenant
from tenants.webhooks.access import maker_may_read
from tenants.webhooks.services import create_webhook, take_over_webhook
from tests.bridges.test_auto_revoke import bridge_of
from tests.cast import bring_into
from tests.clients import Api
from tests.effects import events
from tests.factories import OPERATOR, PersonFactory, ServiceFactory, TenantFactory, url
from tests.tenants.webhooks.receivers import receiving
from trust.services import grant_trust

from .providers import ME, Idp, user_event

MACHINE = {"sub": "sync", "client_id": "sync", "email": None, "role": "ADMIN"}
PERSON = {"role": "ADMIN"}
LATER = 4 * 3600  # than anything that a test makes


def issue_text(api, tenant, groups=("Administrators",)):
    robot = ServiceFactory(tenant=tenant, groups=groups)
    return api.create(url(tenant, f"/identities/{robot.identity.pk}/tokens"), {})["token"]


def issue(api, tenant, **options):
    """A token for one of the tenant's own services."""
    return Api(issue_text(api, tenant, **options))


def chain(api, tenant):
    """A token, and one that it issued for a service that it made."""
    first = issue(api, tenant)
    groups = [g["groupUuid"] for g in first.items(url(tenant, "/groups")) if g["name"] == "Viewers"]
    body = {"kind": "service", "name": "Second", "groupUuids": groups}
    made = first.create(url(tenant, "/identities"), body)["identityUuid"]
    return first, Api(first.create(url(tenant, f"/identities/{made}/tokens"), {})["token"])


def statuses(tokens, tenant):
    return {api.get(url(tenant)).status_code for api in tokens}


def set_active(account, active):
    type(account.user).objects.filter(pk=account.user_id).update(is_active=active)


def upgrade():
    """As if the tokens so far had been issued before origins recorded a provider."""
    migration = import_module("identities.provisioning.migrations.0003_origins_of_service_tokens")
    editor = SimpleNamespace(connection=connection)
    migration.untie_service_tokens(apps, editor)
    for operation in migration.Migration.operations:
        operation.code(apps, editor)


@pytest.fixture(params=[lambda: None, upgrade], ids=["new", "upgraded"])
def meanwhile(request):
    return request.param


@pytest.fixture
def acme(cast, idp):
    idp.link(cast.acme.tenant)
    return cast.acme.tenant


@pytest.mark.parametrize("maker", [MACHINE, PERSON], ids=["machine", "person"])
def test_tokens_stop_while_the_provider_is_disabled_and_end_with_it(
    cast, idp, acme, maker, meanwhile
):
    tokens = chain(idp.api(**maker), acme)
    below = [issue(idp.api(**maker), cast.labs.tenant)]
    local = chain(cast.acme.admin.api, acme)
    meanwhile()
    idp.change(is_enabled=False)
    tokens[0].refused(401, "GET", url(acme, "/export"))
    assert statuses(tokens, acme) == statuses(below, cast.labs.tenant) == {401}
    idp.change(is_enabled=True)
    assert statuses(tokens, acme) == statuses(below, cast.labs.tenant) == {200}
    delete_provider(actor=OPERATOR, uuid=idp.provider.pk)
    Idp().link(acme)
    assert statuses(tokens, acme) == statuses(below, cast.labs.tenant) == {401}
    assert statuses(local, acme) == {200}
    reasons = [event.data["reason"] for event in events(acme, "TokenRevokedEvent")]
    assert reasons == ["provider-deleted"] * 2


@pytest.mark.parametrize("maker", [MACHINE, PERSON], ids=["machine", "person"])
@pytest.mark.parametrize("how", ["disabled", "deleted"])
def test_the_upgrade_stops_the_tokens_whose_provider_is_out(cast, idp, acme, how, maker):
    tokens, local = chain(idp.api(**maker), acme), chain(cast.acme.admin.api, acme)
    Origin.objects.filter(rule="provider").delete()
    if how == "disabled":
        idp.change(is_enabled=False)
    else:
        delete_provider(actor=OPERATOR, uuid=idp.provider.pk)
    assert statuses(tokens, acme) == {200}
    upgrade()
    assert (statuses(tokens, acme), statuses(local, acme)) == ({401}, {200})


def test_the_upgrade_ends_the_personal_token_of_an_okta_machine(idp):
    apis = [idp.api(sub=subject, email=None) for subject in ("0oa1", "00u1")]
    tokens = [Api(api.create(f"{ME}/tokens", {})["token"]) for api in apis]
    upgrade()
    assert [token.get(ME).status_code for token in tokens] == [401, 200]


def as_a_service(idp, **claims):
    """As 0.1.0 read anyone's token that had no subject."""
    return idp.api(**{"sub": None, "azp": "web", "email": None} | claims)


@pytest.mark.parametrize(
    ("issuer", "earlier"),
    [
        ("https://idp.test", {}),
        ("https://idp.test", {"role": "ADMIN", "name": "Bo Birch"}),
        ("https://kc.test/realms/main", {"role": "ADMIN"}),
    ],
    ids=["another role", "another name", "Keycloak"],
)
def test_the_upgrade_disables_a_service_that_people_may_have_shared(idp, acme, issuer, earlier):
    idp.change(issuer=issuer)
    as_a_service(idp, **earlier).read(ME)
    shared, guest = as_a_service(idp, at=1, role="ADMIN"), PersonFactory()
    (own,) = shared.items(f"{ME}/tenants")
    tokens = [
        Api(shared.create(url(acme, f"/identities/{own['identityUuid']}/tokens"), {})["token"]),
        *chain(shared, acme),
    ]
    actor = actor_for_token(idp.token(at=1, sub=None, azp="web", email=None, role="ADMIN"))
    sent = services.invite(actor=actor, tenant=acme, email=guest.email)
    machine = {"sub": str(uuid4()), "client_id": "sync", "clientHost": "192.0.2.1", "email": None}
    idp.api(**machine).read(ME)
    machines = chain(idp.api(at=1, **machine, role="ADMIN"), acme)
    upgrade()
    assert (statuses(tokens, acme), statuses(machines, acme)) == ({401}, {200})
    with pytest.raises(Conflict, match="no longer grant"):
        services.accept_invitation(actor=guest.actor, tenant=acme, uuid=sent.pk)
    shared.read(url(acme))  # a machine's token after all
    assert statuses(tokens, acme) == {200}


def test_unlinking_a_tenant_ends_the_tokens_of_that_tenant_alone(idp, acme):
    tokens, elsewhere = chain(idp.api(**MACHINE), acme), idp.api(**MACHINE, tid="second")
    elsewhere.read(ME)
    others = chain(elsewhere, idp.tenant("second"))
    unlink_tenant(actor=OPERATOR, provider_uuid=idp.provider.pk, tenant=acme)
    idp.link(acme)
    assert (statuses(tokens, acme), statuses(others, idp.tenant("second"))) == ({401}, {200})


def test_a_persons_tokens_follow_what_the_provider_says_of_them(idp, acme):
    ann = idp.api(**PERSON)
    personal = Api(ann.create(f"{ME}/tokens", {})["token"])
    tokens, bos = chain(personal, acme), chain(idp.api(sub="bo", **PERSON), acme)
    account = Account.objects.get(pk=ann.read(ME)["accountUuid"])
    for at, works in enumerate((False, True), 1):
        idp.tell(user_event(at, enabled=works))
        assert statuses(tokens, acme) == {200 if works else 401}
    for works in (False, True):
        set_active(account, works)
        assert statuses(tokens, acme) == {200 if works else 401}
    idp.tell(user_event(3, "DELETED"), user_event(4, role="ADMIN"))
    assert (statuses(tokens, acme), statuses(bos, acme)) == ({401}, {200})


def test_a_removal_that_is_heard_after_the_return_ends_the_earlier_tokens(idp, acme):
    tokens = chain(idp.api(**PERSON), acme)
    idp.tell(user_event(2), user_event(1, "DELETED"))
    assert statuses(tokens, acme) == {200}
    idp.tell(user_event(LATER + 1), user_event(LATER, "DELETED"))
    assert statuses(tokens, acme) == {401}


def test_removing_a_machine_ends_its_tokens_but_not_the_services_that_it_made(cast, idp, acme):
    machine = idp.api(**MACHINE)
    tokens = chain(machine, acme)
    (own,) = machine.items(f"{ME}/tenants")
    services.remove_identity(actor=OPERATOR, tenant=acme, uuid=own["identityUuid"])
    assert statuses(tokens, acme) == {401}
    everyone = cast.acme.admin.api.items(url(acme, "/identities"))
    (second,) = (each["identityUuid"] for each in everyone if each["name"] == "Second")
    again = cast.acme.admin.api.create(url(acme, f"/identities/{second}/tokens"), {})
    Api(again["token"]).read(url(acme))


def test_tokens_follow_an_account_that_is_linked_and_end_when_it_is_unlinked(cast, idp, acme):
    tokens, owner = chain(idp.api(**PERSON), acme), cast.acme.member
    link = link_account(actor=owner.actor, provider=idp.provider, subject="ann")
    by_password = chain(owner.api, acme)
    assert statuses(tokens, acme) == {200}
    unlink_account(actor=owner.actor, uuid=link.pk)
    assert (statuses(tokens, acme), statuses(by_password, acme)) == ({401}, {200})


def test_what_such_a_token_set_up_waits_with_it(cast, idp, acme, settings, meanwhile):
    actor, guest = actor_for_token(issue_text(idp.api(**PERSON), acme)), PersonFactory()
    with receiving(settings) as receiver:
        webhook = create_webhook(actor=actor, tenant=acme, url=receiver.url, event_types=["*"])
    sent = services.invite(actor=actor, tenant=acme, email=guest.email)
    meanwhile()

    def delivers():
        with tenant_scope(acme):
            webhook.refresh_from_db()
            return maker_may_read(webhook)

    def assert_waiting():
        assert not delivers()
        with pytest.raises(Conflict, match="no longer grant"):
            services.accept_invitation(actor=guest.actor, tenant=acme, uuid=sent.pk)

    for step in (
        lambda works: idp.change(is_enabled=works),
        lambda works: idp.tell(user_event(1 + works, enabled=works)),
    ):
        step(False)
        assert_waiting()
        step(True)
        assert delivers()
    services.accept_invitation(actor=guest.actor, tenant=acme, uuid=sent.pk)
    delete_provider(actor=OPERATOR, uuid=idp.provider.pk)
    assert not delivers()
    take_over_webhook(actor=cast.acme.admin.actor, tenant=acme, uuid=webhook.pk)
    assert delivers()


def test_a_request_that_was_let_in_before_the_end_issues_nothing_after_it(cast, idp, acme):
    texts = idp.token(**MACHINE), issue_text(idp.api(**MACHINE), acme)
    actors = [actor_for_token(text) for text in texts]
    wanted = {"tenant": acme, "identity_uuid": cast.acme.service.identity.pk}
    for actor in actors:
        services.issue_service_token(actor=actor, **wanted)
    delete_provider(actor=OPERATOR, uuid=idp.provider.pk)
    for actor in actors:
        with pytest.raises(Unauthenticated):
            services.issue_service_token(actor=actor, **wanted)


def test_a_delegates_token_works_only_while_their_provider_is_trusted(cast, idp, acme):
    idp.change(is_trusted=True)
    client = TenantFactory()
    grant_trust(actor=OPERATOR, tenant=client, trusted=acme)
    makers = idp.api(**PERSON), cast.acme.admin.api
    theirs, local = (issue(api, client, groups=["Viewers"]) for api in makers)
    at_home = issue(idp.api(**PERSON), acme)
    idp.change(is_trusted=False)
    assert (statuses([theirs], client), statuses([local], client)) == ({403}, {200})
    at_home.read(url(acme))
    idp.change(is_trusted=True)
    theirs.read(url(client))


def test_a_token_made_in_a_bridge_waits_while_its_maker_is_out_at_home(cast, idp, acme, meanwhile):
    ann = idp.api()
    account = Account.objects.get(pk=ann.read(ME)["accountUuid"])
    caller = SimpleNamespace(email=account.email, actor=actor_for_token(idp.token()))
    inner = create_bridge(
        actor=OPERATOR, name="B", tenants=[acme, cast.globex.tenant], admin_email=account.email
    )
    outer = bridge_of("Outer", cast.agency.tenant, cast.agency.admin, inner)
    bring_into(outer, caller, inner, ["Administrators"])
    made = {inner: chain(ann, inner), outer: chain(ann, outer)}
    others = chain(cast.agency.admin.api, outer)
    meanwhile()
    for step in (
        lambda works: idp.tell(user_event(1 + works, enabled=works)),
        lambda works: idp.change(is_enabled=works),
        lambda works: (resume_tenant if works else suspend_tenant)(actor=OPERATOR, tenant=acme),
    ):
        for works in (False, True):
            step(works)
            for bridge, tokens in made.items():
                assert statuses(tokens, bridge) == {200 if works else 401}
            assert statuses(others, outer) == {200}


def test_so_does_one_made_with_a_password(cast, idp, acme):
    maker, bridge = cast.acme.admin, cast.bridge.tenant
    link_account(actor=maker.actor, provider=idp.provider, subject="ann")
    idp.tell(user_event(role="ADMIN"))
    tokens = chain(maker.api, bridge)
    for step in (
        lambda works: idp.tell(user_event(1 + works, enabled=works)),
        lambda works: set_active(maker.account, works),
    ):
        for works in (False, True):
            step(works)
            assert statuses(tokens, bridge) == {200 if works else 401}
