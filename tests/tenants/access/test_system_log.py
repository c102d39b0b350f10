"""The system tenant's log has the events of all accounts, which are for its administrators."""

import pytest

from identities.services.tokens import issue_personal_token, revoke_personal_token
from tenants.links import tenant_path
from tenants.webhooks.services import create_webhook, update_webhook
from tests.effects import events, run_jobs
from tests.factories import PersonFactory, ServiceFactory
from tests.identities.provisioning.providers import Idp
from tests.tenants.test_export import opened
from tests.tenants.webhooks.receivers import receiving
from tests.tenants.webhooks.steps import deliveries

PRIVATE = (b"admin@initech.test", b"merger-laptop")


def behind_a_barrier(cast):
    actor = cast.initech.admin.actor
    revoke_personal_token(
        actor=actor, uuid=issue_personal_token(actor=actor, name="merger-laptop").pk
    )
    return events(cast.system.tenant)[-1]


def shown(content):
    return [word in content for word in PRIVATE]


@pytest.fixture
def clerk(cast):
    permissions = ["Event.List", "Webhook.*", "Tenant.Export", "Tenant.Get"]
    return PersonFactory(tenant=cast.system.tenant, permissions=permissions, reach="subtree")


def test_the_api_and_the_pages_show_them_to_administrators_alone(cast, clerk):
    event = behind_a_barrier(cast)
    for reader, sees in ((clerk, False), (cast.root, True)):
        client = reader.signed_in()
        for path in (
            cast.system.url("/events"),
            cast.system.url("/events?mode=subtree&type=TokenIssuedEvent"),
            tenant_path(cast.system.pk),
            tenant_path(cast.system.pk, "tenantry:activity"),
            tenant_path(cast.system.pk, "tenantry:activity") + "?mode=subtree&q=laptop",
            tenant_path(cast.system.pk, "tenantry:activity-export"),
        ):
            response = client.get(path)
            assert (response.status_code, shown(response.getvalue())) == (200, [sees] * 2), path
        one = client.get(tenant_path(cast.system.pk, "tenantry:event", event.uuid))
        assert one.status_code == (200 if sees else 404)
        assert reader.api.read(cast.system.url("/events?type=TokenRevokedEvent"))["total"] == sees


def test_the_system_tenants_own_affairs_stay_readable(cast, clerk):
    Idp()
    robot = ServiceFactory(tenant=cast.system.tenant, groups=["Administrators"])
    for reader in (clerk, robot):
        log = reader.api.items(cast.system.url("/events?pageSize=500"))
        (issued,) = (event for event in log if event["type"] == "TokenIssuedEvent")
        assert issued["data"]["identityUuid"] == str(robot.actor.uuid)
        types = {event["type"] for event in log}
        assert "TenantCreatedEvent" in types
        assert "IdentityProviderAddedEvent" not in types
    assert cast.root.api.items(cast.system.url("/events?type=IdentityProviderAddedEvent"))


def test_a_webhook_carries_them_only_for_an_administrator(cast, clerk, settings):
    with receiving(settings) as receiver:
        for maker, path in ((clerk, "/clerk"), (cast.root, "/root")):
            options = {"url": receiver.url + path, "event_types": ["TokenRevokedEvent"]}
            webhook = create_webhook(actor=maker.actor, tenant=cast.system.pk, **options)
        behind_a_barrier(cast)
        run_jobs()
        assert [(r.path, shown(r.body)) for r in receiver.requests] == [
            ("/events/root", [True] * 2)
        ]

        behind_a_barrier(cast)
        update_webhook(actor=clerk.actor, tenant=cast.system.pk, uuid=webhook.pk, url=receiver.url)
        run_jobs()
        assert len(receiver.requests) == 1


def test_neither_deliveries_nor_an_export_show_them_to_others(cast, clerk, settings):
    with receiving(settings) as receiver:
        options = {"url": receiver.url, "event_types": ["*"]}
        webhook = create_webhook(actor=cast.root.actor, tenant=cast.system.pk, **options)
    behind_a_barrier(cast)
    delivery = deliveries(webhook)[-1]
    path = cast.system.url(f"/webhooks/{webhook.pk}/deliveries")
    page = tenant_path(cast.system.pk, "tenantry:webhook-delivery", webhook.pk, delivery.pk)
    for reader, sees, status in ((clerk, False, 404), (cast.root, True, 200)):
        assert shown(reader.api.get(path).content) == [sees] * 2
        reader.api.expect(status, "GET", f"{path}/{delivery.pk}")
        reader.api.expect(status, "POST", f"{path}/{delivery.pk}/redeliver")
        assert reader.signed_in().get(page).status_code == status
        archive = opened(reader.api.get(cast.system.url("/export")))
        for table in ("tenants.event", "tenantry_webhooks.delivery"):
            content = archive.read(f"data/{table}.jsonl")
            assert b"WebhookAddedEvent" in content
            assert shown(content) == [sees] * 2
