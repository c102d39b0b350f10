from uuid import uuid4

import pytest
from django.test import Client

from tenants.domains.services import add_domain
from tenants.isolation import tenant_scope
from tenants.webhooks.services import create_webhook
from tests.effects import events
from tests.factories import OPERATOR, PersonFactory, ServiceFactory, identity_of
from tests.tenants.access.test_rules import confine
from tests.tenants.aggregates.records import asset_in, record_in, workspace_in
from tests.tenants.webhooks.receivers import receiving
from tests.testapp.models import Memo, Order

from .test_authzen import MANY, ask, question


def about(caller, org, permission, type, id, by=None, **tenant_context):
    body = question(caller, None, permission, root_id=org.pk, **tenant_context)
    return ask(by or caller, {**body, "resource": {"type": type, "id": id}})


def allowed(*arguments, **options):
    return about(*arguments, **options)["decision"]


def make(org, model, **values):
    with tenant_scope(org.pk):
        return model.objects.create(**values)


def resources(org, settings):
    caller = {"actor": OPERATOR, "tenant": org.pk}
    with receiving(settings) as receiver:
        webhook = create_webhook(**caller, url=receiver.url, event_types=["*"])
    invitation = org.admin.api.create(org.url("/invitations"), {"email": "new@a.test"})
    service = ServiceFactory(tenant=org.tenant)
    (token,) = org.admin.api.items(org.url(f"/identities/{service.actor.uuid}/tokens"))
    deliveries = org.admin.api.items(org.url(f"/webhooks/{webhook.pk}/deliveries"))
    return {
        **dict.fromkeys(["Tenant", "tenant", "tenants.Tenant", "Usage", "Access"], org.pk),
        **dict.fromkeys(["Aggregate", "Invoice"], record_in(org).pk),
        **dict.fromkeys(["Memo", "Data"], make(org, Memo, subject="Plan").uuid),
        **dict.fromkeys(["Order", "testapp.Order"], make(org, Order, title="Anvil").pk),
        **dict.fromkeys(["Account", "identities.Account"], org.admin.account.pk),
        "Asset": asset_in(org).pk,
        "Delivery": deliveries[0]["deliveryUuid"],
        "Domain": add_domain(**caller, name="portal.example.test").pk,
        "Event": events(org.pk)[0].uuid,
        "Group": org.group("Members").pk,
        "Identity": identity_of(org.admin, org.pk).pk,
        "Invitation": invitation["invitationUuid"],
        "Service": service.actor.uuid,
        "Token": token["tokenUuid"],
        "Webhook": webhook.pk,
        "Workspace": workspace_in(org, "Plans").pk,
    }


def test_a_resource_outside_the_scope_reads_like_a_missing_one(cast, settings):
    below, barred = resources(cast.labs, settings), resources(cast.initech, settings)
    missing = {type: 10**9 if isinstance(id, int) else uuid4() for type, id in below.items()}
    admin = cast.reseller.admin

    def answers(ids, **tenant_context):
        body = question(admin, cast.reseller.pk, "Tenant.Update", **tenant_context)
        body["evaluations"] = [{"resource": {"type": type, "id": id}} for type, id in ids.items()]
        return dict(zip(ids, admin.api.expect(200, "POST", MANY, body)["evaluations"], strict=True))

    def true(found):
        return {type for type, answer in found.items() if answer["decision"]}

    assert true(answers(below)) == set(below)
    assert true(answers(barred)) == true(answers(below, mode="root_only")) == set()
    assert true(answers(below, tenant_status=["suspended"])) == set()
    assert answers(barred) == answers(missing)


def test_another_tenant_is_refused_by_any_spelling(cast):
    asking = (cast.acme.admin, cast.acme, "Tenant.Update", "Tenant")
    assert allowed(*asking, cast.acme.pk)
    for id in (cast.globex.pk, cast.globex.pk.hex.upper(), "Globex", cast.reseller.pk):
        assert not allowed(*asking, id)


def test_a_relation_is_a_resource_of_its_parties(cast):
    admin, invitation = cast.acme.admin, cast.bridge_invitation.pk
    for org, permission, type, id in [
        (cast.acme, "Bridge.Leave", "Bridge", cast.bridge.pk),
        (cast.acme, "Trust.List", "Trust", cast.agency.pk),
        (cast.bridge, "Stakeholder.Remove", "Stakeholder", cast.globex.pk),
        (cast.bridge, "IdentityInvitation.Revoke", "identity_invitation", invitation),
    ]:
        assert allowed(admin, org, permission, type, id, mode="root_only")
        assert allowed(cast.decoy.admin, cast.decoy, permission, type, "*", mode="root_only")
        assert not allowed(cast.decoy.admin, cast.decoy, permission, type, id, mode="root_only")


def test_what_passes_a_barrier_tells_nothing_of_the_inside(cast):
    admin, group = cast.reseller.admin, cast.initech.group("Members").pk
    for org, context in ((cast.reseller, {"barrier_mode": "none"}), (cast.initech, {})):
        assert allowed(admin, org, "Usage.Get", "Tenant", cast.initech.pk, **context)
        assert not allowed(admin, org, "Usage.Get", "Group", group, **context)
    clerk = PersonFactory(tenant=cast.system.tenant, permissions=["Access.Evaluate"])
    for type, id in (("Group", group), ("Tenant", cast.bridge.pk)):
        asking = (cast.root, cast.system, "Group.Get", type, id)
        assert allowed(*asking, barrier_mode="none")
        assert not allowed(*asking, barrier_mode="none", by=clerk)


def test_a_record_must_lie_in_the_workspace_that_is_held(cast):
    workspace = confine(member := cast.acme.member)
    body = question(member, cast.acme.pk, mode="root_only")
    for place, expected in ((workspace, True), (workspace_in(cast.acme, "Other").pk, False)):
        id = record_in(cast.acme, workspace_uuid=place).pk
        body["resource"] = {"type": "Invoice", "id": id, "properties": {"workspace_id": workspace}}
        assert ask(member, body)["decision"] is expected


@pytest.mark.parametrize(
    ("type", "id"),
    [("Ticket", uuid4()), ("Ticket", 7), ("Order", "a-slug"), ("Group", "*")],
    ids=range(4),
)
def test_an_id_that_is_not_ours_is_left_to_the_caller(cast, type, id):
    assert allowed(cast.acme.admin, cast.acme, f"{type}.List", type, id)


def test_a_project_may_have_accounts_deliveries_and_events_of_its_own(cast):
    asking = (cast.acme.admin, cast.acme)
    for type in ("Account", "Delivery", "Service"):
        assert allowed(*asking, f"{type}.Get", type.lower(), "123")
        own, foreign = (record_in(org, domain=type).pk for org in (cast.acme, cast.globex))
        assert allowed(*asking, f"{type}.Get", type, own)
        assert not allowed(*asking, f"{type}.Get", type, foreign)
    assert allowed(*asking, "Calendar.Get", "event", "123")
    assert not allowed(*asking, "Calendar.Get", "event", events(cast.globex.pk)[0].uuid)


def test_an_events_hidden_number_cannot_be_asked_for(cast):
    asking = (cast.acme.admin, cast.acme, "Tenant.Update", "tenants.Event")
    event = events(cast.acme.pk)[0]
    assert allowed(*asking, event.uuid)
    assert not allowed(*asking, event.pk)


def test_listing_and_creating_need_no_row(cast):
    def answers(permission, type, *ids):
        return [allowed(cast.acme.admin, cast.acme, permission, type, id) for id in ids]

    ids = ("all", cast.acme.pk, uuid4(), cast.globex.group("Members").pk)
    assert answers("Group.Create", "Group", *ids) == [True, True, True, False]
    assert answers("Group.List", "Group", *ids) == [True, True, False, False]
    assert answers("Group.Update", "Group", *ids) == [False] * 4
    assert answers("Tenant.Create", "Tenant", uuid4(), cast.globex.pk) == [True, False]
    foreign = make(cast.globex, Order, title="Anvil").pk
    assert answers("Order.Create", "Order", 0, foreign) == [True, False]


def test_the_metadata_names_routes_that_answer(cast, settings):
    settings.TENANTRY_BASE_URL = "https://pdp.example.test/"
    response = Client().get("/.well-known/authzen-configuration", headers={"Host": "localhost"})
    assert response["Content-Type"] == "application/json"
    assert response.json() == {
        "policy_decision_point": "https://pdp.example.test",
        "access_evaluation_endpoint": "https://pdp.example.test/access/v1/evaluation",
        "access_evaluations_endpoint": "https://pdp.example.test/access/v1/evaluations",
    }
    for name, address in response.json().items():
        if name.endswith("endpoint"):
            path = address.removeprefix("https://pdp.example.test")
            body = question(cast.acme.admin, cast.acme.pk)
            assert cast.acme.admin.api.expect(200, "POST", path, body)["decision"]
