import json

import pytest

from tenants.isolation import tenant_scope
from tenants.services import suspend_tenant
from tenants.webhooks import services
from tenants.webhooks.models import Webhook
from tests.effects import events, nothing_changes, run_jobs
from tests.factories import OPERATOR

from .steps import CHANGE, deliveries, happen, stored


def test_a_secret_is_returned_once_and_kept_nowhere_in_clear(cast, receiver):
    api, body = cast.acme.admin.api, {"url": f"{receiver.url}/hush", "eventTypes": [CHANGE, "*"]}
    made = api.create(cast.acme.url("/webhooks"), body)
    path = cast.acme.url(f"/webhooks/{made['webhookUuid']}")
    first = made.pop("secret")
    assert api.read(path) == made == api.items(cast.acme.url("/webhooks"))[0]
    assert (made["eventTypes"], made["status"]) == (["*"], "active")
    second = api.expect(200, "POST", f"{path}/rotate-secret", {"overlapHours": 1})["secret"]
    assert first != second
    log = json.dumps([event.data for event in events(cast.acme.tenant)])
    with tenant_scope(cast.acme.tenant):
        kept = log + str(list(Webhook.objects.values()))
    assert [secret for secret in (first, second) if secret[6:] in kept] == []
    assert "hush" not in log


def test_a_webhook_is_changed_and_removed(cast, subscribe, receiver):
    api, webhook = cast.acme.admin.api, subscribe(description="Old")
    path, patch = cast.acme.url(f"/webhooks/{webhook.pk}"), {"description": "", "eventTypes": ["*"]}
    assert patch.items() <= api.expect(200, "PATCH", path, patch).items()
    api.expect(200, "PATCH", path, patch)
    (event,) = events(cast.acme.tenant, "WebhookUpdatedEvent")
    assert event.data["changed"] == ["eventTypes", "description"]
    assert len(deliveries(webhook)) == 1
    api.expect(204, "DELETE", path)
    run_jobs()
    assert (stored(webhook), deliveries(webhook), receiver.requests) == (None, [], [])


@pytest.mark.parametrize(
    "wrong",
    [
        {"url": "nowhere"},
        {"eventTypes": []},
        {"eventTypes": ["TenantUpdated"]},
        {"description": "two\nlines"},
    ],
)
def test_bad_input_names_its_field(cast, subscribe, receiver, wrong):
    api, path, webhook = cast.acme.admin.api, cast.acme.url("/webhooks"), subscribe()
    body = {"url": receiver.url, "eventTypes": ["*"], **wrong}
    with nothing_changes():
        for call in (("POST", path), ("PATCH", f"{path}/{webhook.pk}")):
            assert list(api.expect(400, *call, body)["errors"]) == list(wrong)


def test_a_test_goes_to_one_webhook_and_may_be_redelivered(cast, subscribe, receiver):
    api, webhook, other = cast.acme.admin.api, subscribe(), subscribe(event_types=["OtherEvent"])
    path = cast.acme.url(f"/webhooks/{webhook.pk}")
    receiver.answers = [500]
    uuid = api.expect(200, "POST", f"{path}/test")["deliveryUuid"]
    happen(cast.acme), run_jobs()
    (failed,) = api.items(f"{path}/deliveries?status=failed")
    assert (failed["deliveryUuid"], failed["nextAttemptAt"]) == (uuid, None)
    assert api.expect(200, "POST", f"{path}/redeliver-failed") == {"queued": 0}
    elsewhere = cast.acme.url(f"/webhooks/{other.pk}")
    assert api.refused(404, "POST", f"{elsewhere}/deliveries/{uuid}/redeliver") == "not-found"
    assert api.expect(200, "POST", f"{path}/deliveries/{uuid}/redeliver")["status"] == "pending"
    run_jobs()
    attempts = api.read(f"{path}/deliveries/{uuid}")["attempts"]
    assert [attempt["responseStatus"] for attempt in attempts] == [500, 204]
    assert receiver.requests[0].body == receiver.requests[2].body
    assert deliveries(other) == []


def test_a_test_event_is_not_sent_to_those_who_subscribe_to_everything(cast, subscribe, receiver):
    webhook = subscribe(event_types=["*"])
    services.send_test_event(actor=OPERATOR, tenant=cast.acme.tenant, uuid=webhook.pk)
    run_jobs()
    assert receiver.types == ["WebhookTestedEvent", "WebhookAddedEvent"]


def test_limits_and_wrong_states(cast, subscribe, receiver, settings, monkeypatch):
    settings.TENANTRY_RATES = {"webhook-send": (1, 60)}
    monkeypatch.setattr(services, "MAX_WEBHOOKS", 2)
    api, path = cast.reseller.admin.api, cast.acme.url("/webhooks")
    on, off = subscribe(), subscribe(enabled=False)
    body = {"url": receiver.url, "eventTypes": ["*"]}
    assert api.refused(409, "POST", path, body) == "too-many-webhooks"
    assert api.refused(409, "POST", f"{path}/{off.pk}/test") == "webhook-disabled"
    api.expect(200, "POST", f"{path}/{on.pk}/test")
    assert api.refused(429, "POST", f"{path}/{on.pk}/test") == "rate-limited"
    suspend_tenant(actor=OPERATOR, tenant=cast.acme.tenant)
    assert api.refused(409, "POST", f"{path}/{on.pk}/test") == "tenant-not-active"
