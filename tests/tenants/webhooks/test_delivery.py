import time
from contextlib import suppress
from datetime import timedelta

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from django.utils.http import http_date
from procrastinate.contrib.django.models import ProcrastinateJob
from standardwebhooks import WebhookVerificationError

from tenants.changes import change
from tenants.events.log import append
from tenants.isolation import tenant_scope
from tenants.services import delete_tenant, restore_tenant, resume_tenant, suspend_tenant
from tenants.webhooks import services, tasks
from tenants.webhooks.delivery import sending
from tests.effects import events, nothing_changes, run_jobs
from tests.factories import OPERATOR, TenantFactory

from .steps import CHANGE, deliveries, happen, stored, time_passes, work


def about(webhook):
    return {"actor": OPERATOR, "tenant": webhook.tenant_id, "uuid": webhook.pk}


def jobs():
    return ProcrastinateJob.objects.filter(task_name="webhooks.send_due").count()


def test_a_delivery_verifies_and_is_the_event_as_the_api_lists_it(cast, receiver):
    api = cast.acme.admin.api
    made = api.create(cast.acme.url("/webhooks"), {"url": receiver.url, "eventTypes": [CHANGE]})
    happen(cast.acme, payer="Zoë ☃")
    happen(cast.acme, "InvoiceSentEvent")
    for other in (cast.decoy, cast.labs, cast.reseller):
        happen(other)
    assert receiver.requests == []
    run_jobs()
    (request,) = receiver.requests
    (listed,) = api.items(cast.acme.url(f"/events?type={CHANGE}"))
    assert request.verified(made["secret"]) == {**listed, "timestamp": listed["createdAt"]}
    assert request.headers["Content-Type"] == "application/json"
    (logged,) = api.items(cast.acme.url(f"/webhooks/{made['webhookUuid']}/deliveries"))
    assert (logged["deliveryUuid"], logged["status"]) == (
        request.headers["webhook-id"],
        "delivered",
    )
    assert logged["payload"]["data"] == {"payer": "Zoë ☃"}
    assert [attempt["responseStatus"] for attempt in logged["attempts"]] == [204]
    work(days=1)
    assert len(receiver.requests) == 1


def test_a_delivery_commits_with_its_event(cast, subscribe):
    webhook = subscribe()
    with nothing_changes(), transaction.atomic():
        happen(cast.acme)
        assert (len(deliveries(webhook)), jobs()) == (1, 1)
        transaction.set_rollback(True)


def test_a_batch_is_queued_for_each_tenant_in_a_fixed_number_of_statements(cast, subscribe):
    def statements(count, *orgs):
        with change(OPERATOR, "Tenant.Get", cast.system.tenant) as c:
            batch = [c.event(o.pk, CHANGE, {"of": o.pk}) for o in orgs for _ in range(count)]
            with CaptureQueriesContext(connection) as captured:
                append(batch)
        return len(captured)

    webhooks = [subscribe(), subscribe(), subscribe(cast.decoy)]
    assert statements(20, cast.globex, cast.labs) == 2
    assert statements(20, cast.acme, cast.decoy, cast.globex) == 4
    assert jobs() == 3
    for webhook in webhooks:
        owners = [delivery.payload["data"]["of"] for delivery in deliveries(webhook)]
        assert owners == [str(webhook.tenant_id)] * 20


def test_a_star_subscribes_to_everything_in_order(cast, subscribe, receiver):
    subscribe(event_types=["*"])
    TenantFactory(parent=cast.acme.tenant)
    happen(cast.acme)
    run_jobs()
    assert receiver.types == ["WebhookAddedEvent", "TenantCreatedEvent", CHANGE]


def test_failures_back_off_until_the_delivery_is_given_up(cast, subscribe, receiver):
    webhook, waits = subscribe(), []
    receiver.answers = [500] * 10
    happen(cast.acme)
    run_jobs()
    while (delivery := deliveries(webhook)[0]).status == "pending":
        waits.append(delivery.next_attempt_at - timezone.now())
        work(seconds=waits[-1].total_seconds() - 15)
        assert len(receiver.requests) == len(waits)
        work(seconds=15)
    assert (delivery.status, len(delivery.attempts)) == ("failed", 10)
    assert waits == sorted(waits)
    assert timedelta(days=3) < sum(waits, timedelta()) < timedelta(days=4)
    assert len({(r.headers["webhook-id"], r.body) for r in receiver.requests}) == 1
    assert services.redeliver_failed(**about(webhook)) == 1
    run_jobs()
    assert deliveries(webhook)[0].status == "delivered"
    assert services.redeliver_failed(**about(webhook)) == 0


def test_one_refused_event_does_not_hold_up_the_next(cast, subscribe, receiver):
    webhook, receiver.answers = subscribe(), [400]
    happen(cast.acme), happen(cast.acme)
    run_jobs()
    assert [delivery.status for delivery in deliveries(webhook)] == ["pending", "delivered"]


def test_a_destination_in_trouble_is_left_alone_except_by_hand(cast, subscribe, receiver):
    webhook = subscribe()
    receiver.answers = [lambda handler: handler.answer(429, Retry_After="600"), 503]
    for _ in range(3):
        happen(cast.acme)
    work(), work(minutes=9)
    assert receiver.types == [CHANGE]
    services.send_test_event(**about(webhook))
    run_jobs()
    assert receiver.types == [CHANGE, "WebhookTestedEvent"]
    work(minutes=1)
    assert [d.status for d in deliveries(webhook)] == [*["delivered"] * 3, "failed"]


@pytest.mark.parametrize(
    ("wait", "date", "seconds"),
    [
        ("Wed, 21 Oct 2015 07:38:00 GMT", "Wed, 21 Oct 2015 07:28:00 GMT", 600),
        ("Wednesday, 21-Oct-15 07:38:00 GMT", "Wed, 21 Oct 2015 07:28:00 GMT", 600),
        ("Wed Oct 21 07:38:00 2015", "Wed, 21 Oct 2015 07:28:00 GMT", 600),
        ("in ten minutes", None, 600),
        ("Fri, 31 Dec 9999 23:59:59 GMT", None, 3600),
        ("Wed, 21 Oct 2015 07:38:00 GMT", None, 30),
        ("Wed, 31 Feb 2999 07:38:00 GMT", None, 30),
        ("-600", None, 30),
    ],
)
def test_retry_after_may_be_a_date(cast, subscribe, receiver, wait, date, seconds):
    def answer(handler):
        handler.send_response_only(503)
        handler.send_header("Retry-After", wait.replace("in ten minutes", in_ten_minutes))
        if date:
            handler.send_header("Date", date)
        handler.end_headers()

    webhook, receiver.answers = subscribe(), [answer]
    happen(cast.acme)
    before, in_ten_minutes = timezone.now(), http_date(time.time() + 600)
    run_jobs()

    rest_began = stored(webhook).resting_until - timedelta(seconds=seconds)
    assert before - timedelta(seconds=1) <= rest_began <= timezone.now() + timedelta(seconds=1)


def test_a_long_queue_gives_other_tenants_a_turn(cast, subscribe, receiver, monkeypatch):
    monkeypatch.setattr(sending, "BATCH_SECONDS", 0)
    subscribe(), subscribe(cast.globex, url=f"{receiver.url}/globex")
    with change(OPERATOR, "Tenant.Get", cast.acme.tenant) as c:
        append([c.event(c.tenant, CHANGE, {}) for _ in range(3)])
    happen(cast.globex)
    run_jobs()
    assert [r.path.endswith("globex") for r in receiver.requests] == [False, True, False, False]


def test_gone_disables_a_webhook_and_enabling_resumes_it(cast, subscribe, receiver):
    webhook, receiver.answers = subscribe(), [410]
    happen(cast.acme), happen(cast.acme)
    run_jobs()
    happen(cast.acme)
    work(hours=1)
    assert (len(receiver.requests), stored(webhook).status) == (1, "disabled")
    assert len(events(cast.acme.tenant, "WebhookDisabledEvent")) == 1
    services.update_webhook(**about(webhook), enabled=True)
    run_jobs()
    assert [delivery.status for delivery in deliveries(webhook)] == ["delivered"] * 2


@pytest.mark.parametrize("deleted", [False, True])
def test_nothing_is_sent_until_a_tenant_is_active_again(cast, subscribe, receiver, deleted):
    # A system administrator may read the log all along, so only the status holds this back.
    subscribe(cast.labs, by=cast.root)
    caller = {"actor": OPERATOR, "tenant": cast.labs.tenant}
    happen(cast.labs)
    (job,) = ProcrastinateJob.objects.filter(task_name="webhooks.send_due")
    delete_tenant(**caller, confirm="Acme Labs") if deleted else suspend_tenant(**caller)
    happen(cast.labs)
    tasks.queue_due(timestamp=0)
    assert jobs() == 1
    with tenant_scope(cast.labs.tenant):  # as if the job had already begun
        tasks.send_due(webhook_uuid=job.args["webhook_uuid"])
    assert receiver.requests == []
    restore_tenant(**caller) if deleted else resume_tenant(**caller)
    work()
    assert receiver.types == [CHANGE] * 2


def test_both_secrets_sign_until_the_overlap_ends(cast, subscribe, receiver):
    def verifying():
        happen(cast.acme), run_jobs()
        found = []
        for number, secret in enumerate(secrets):
            with suppress(WebhookVerificationError):
                receiver.requests[-1].verified(secret)
                found.append(number)
        return found

    webhook = subscribe()
    secrets = [webhook.new_secret, services.rotate_webhook_secret(**about(webhook)).new_secret]
    time_passes(hours=23)
    tasks.prune(timestamp=0)
    assert verifying() == [0, 1]
    time_passes(hours=1)
    assert verifying() == [1]
    tasks.prune(timestamp=0)
    assert stored(webhook).previous_secret == ""
    secrets.append(services.rotate_webhook_secret(**about(webhook), overlap_hours=0).new_secret)
    assert verifying() == [2]


def test_a_lost_key_shows_in_the_log_and_a_new_secret_mends_it(cast, subscribe, receiver, settings):
    webhook = subscribe()
    settings.TENANTRY_SECRETS_KEYS = ["a key that has encrypted nothing so far"]
    happen(cast.acme), run_jobs()
    assert "does not have" in deliveries(webhook)[0].attempts[0]["error"]
    secret = services.rotate_webhook_secret(**about(webhook)).new_secret
    work(minutes=1)
    assert [request.verified(secret)["type"] for request in receiver.requests] == [CHANGE]


def test_old_deliveries_are_pruned(cast, subscribe, monkeypatch):
    monkeypatch.setattr(tasks, "PRUNE_BATCH", 1)
    webhooks = [subscribe(), subscribe(cast.decoy)]
    happen(cast.acme, age=31), happen(cast.decoy, age=31), run_jobs()
    time_passes(days=2)
    happen(cast.acme, age=29), run_jobs()
    time_passes(days=29)
    tasks.prune(timestamp=0)
    assert [d.payload["data"] for w in webhooks for d in deliveries(w)] == [{"age": 29}]
