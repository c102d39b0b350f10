from identities.services import remove_identity
from tenants.admin.base.sentences import known_types
from tenants.links import tenant_path
from tenants.webhooks import services
from tests.effects import run_jobs
from tests.factories import OPERATOR, PersonFactory

from .steps import CHANGE, deliveries, happen, stored


def at(cast, name, *keys):
    return tenant_path(cast.acme.pk, f"tenantry:{name}", *keys)


def test_editing_keeps_types_that_the_list_does_not_know(cast, subscribe, receiver):
    client, webhook = cast.acme.admin.signed_in(), subscribe()
    path, form = at(cast, "webhook-edit", webhook.pk), {"url": receiver.url, "enabled": "on"}
    assert f'value="{CHANGE}" aria-label="Invoice paid" checked' in client.get(path).text
    assert CHANGE not in known_types()
    assert "choose at least one" in client.post(path, form).text
    assert "not an event type" in client.post(path, {**form, "others": "Paid"}).text
    client.post(path, {**form, "event_types": [CHANGE], "others": "AEvent, BEvent"})
    assert stored(webhook).event_types == ["AEvent", "BEvent", CHANGE]


def test_a_receivers_answer_stays_text(cast, subscribe, receiver):
    webhook, receiver.answers = subscribe(), [lambda handler: handler.answer(500, b"<script>")]
    happen(cast.acme), run_jobs()
    path = at(cast, "webhook-delivery", webhook.pk, deliveries(webhook)[0].pk)
    assert "<code>&lt;script&gt;</code>" in cast.acme.admin.signed_in().get(path).text


def test_deliveries_are_hidden_from_those_who_may_not_read_the_log(cast, subscribe):
    webhook = subscribe()
    delivery = services.send_test_event(actor=OPERATOR, tenant=cast.acme.tenant, uuid=webhook.pk)
    clerk = PersonFactory(tenant=cast.acme.tenant, permissions=["Webhook.*"])
    for caller, allowed in ((clerk, False), (cast.acme.admin, True)):
        client = caller.signed_in()
        assert ("Webhook tested" in client.get(at(cast, "webhook", webhook.pk)).text) == allowed
        for page in (["webhook-deliveries", webhook.pk], ["webhook-new"]):
            assert client.get(at(cast, *page)).status_code == (200 if allowed else 403)
        path = at(cast, "webhook-delivery", webhook.pk, delivery.pk)
        assert client.get(path).status_code == (200 if allowed else 403)


def test_an_outsiders_webhook_says_what_it_ends_with(cast, subscribe):
    client, own, outsiders = (
        cast.acme.admin.signed_in(),
        subscribe(),
        subscribe(by=cast.agency.admin),
    )
    for webhook in (own, outsiders):
        text = client.get(at(cast, "webhook", webhook.pk)).text
        assert ("<dd>Agency</dd>" in text) == ("Take over" in text) == (webhook is outsiders)
    form = cast.agency.admin.signed_in().get(at(cast, "webhook-new")).text
    assert "removed if the way by which you reach this tenant closes" in form


def test_a_held_webhook_is_a_task_until_it_is_taken_over(cast, subscribe):
    client, webhook = cast.acme.admin.signed_in(), subscribe(by=cast.acme.service)
    remove_identity(actor=OPERATOR, tenant=cast.acme.tenant, uuid=cast.acme.service.identity.pk)
    happen(cast.acme), run_jobs()
    task = "Acme robot chose it"
    assert task in client.get(at(cast, "index")).text
    assert task not in cast.acme.viewer.signed_in().get(at(cast, "index")).text
    client.post(at(cast, "webhook-take-over", webhook.pk))
    assert task not in client.get(at(cast, "index")).text
