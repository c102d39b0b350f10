import json
from datetime import UTC, datetime, timedelta
from io import BytesIO

import pytest
from django.test import Client
from standardwebhooks.webhooks import Webhook

from tenants.services import suspend_tenant
from tests.effects import events, nothing_changes
from tests.factories import OPERATOR, TenantFactory, url

from .providers import ME, SECRET, START, Idp, signature, tenant_event, user_event

BODY = json.dumps(
    {
        "event": "TENANT_CREATED",
        "timestamp": "2026-01-05T10:00:00.000Z",
        "data": {"id": "org", "name": "Initrode", "plan": "pro"},
    }
).encode()
STANDARD_SECRET = "whsec_" + "c2VjcmV0" * 4


def standard(secret, body=BODY, age=0):
    at = datetime.now(UTC) - timedelta(seconds=age)
    return {
        "webhook-id": "m1",
        "webhook-timestamp": str(int(at.timestamp())),
        "webhook-signature": Webhook(secret).sign("m1", at, body.decode()),
    }


@pytest.mark.parametrize(
    ("secret", "headers"),
    [
        (SECRET, lambda: {"x-webhook-signature": signature(BODY)}),
        (SECRET, lambda: {"X-Webhook-Signature": f"sha256={signature(BODY).upper()}"}),
        (SECRET, lambda: standard(SECRET.encode())),
        (STANDARD_SECRET, lambda: standard(STANDARD_SECRET)),
    ],
)
def test_each_kind_of_signature_is_accepted(db, secret, headers):
    idp = Idp(webhook_secret=secret)
    assert idp.post(BODY, headers()).json() == {"received": True}
    tenant = idp.tenant()
    assert (tenant.name, tenant.attributes) == ("Initrode", {"plan": "pro"})
    assert tenant.provisioned_via == "webhook"


def test_a_chunked_body_is_read_or_refused_and_never_taken_for_an_empty_one(cast, idp):
    def send(method, path, body, headers, *, server_decodes=True):
        environ = {"wsgi.input": BytesIO(body), "wsgi.input_terminated": server_decodes}
        headers = {**headers, "Content-Type": "application/json", "Transfer-Encoding": "chunked"}
        return Client().generic(method, path, headers=headers, **environ)

    signed = {"x-webhook-signature": signature(BODY)}
    assert send("POST", "/webhooks/idp", BODY, signed, server_decodes=False).status_code == 400
    assert send("POST", "/webhooks/idp", b" " * 2**21, signed).status_code == 413
    assert send("POST", "/webhooks/idp", BODY, signed).status_code == 200
    assert idp.tenant().name == "Initrode"
    bearer = {"Authorization": f"Bearer {cast.acme.admin.token}"}
    assert send("PATCH", cast.acme.url(), b'{"name": "New"}', bearer).json()["name"] == "New"


def test_a_bad_signature_changes_nothing(idp, cast):
    silent = Idp("silent", webhook_secret="")
    wrong = [
        {},
        {"Authorization": f"Bearer {cast.root.token}"},
        {"x-webhook-signature": signature(BODY, "another secret")},
        {"x-webhook-signature": signature(BODY + b" ")},
        {"x-webhook-signature": "é"},
        standard(STANDARD_SECRET),
        standard(SECRET.encode(), b"{}"),
        standard(SECRET.encode(), age=600),
        {**standard(SECRET.encode()), "webhook-signature": "nonsense"},
    ]
    with nothing_changes():
        answers = [idp.post(BODY, headers) for headers in wrong]
        answers.append(silent.post(BODY, {"x-webhook-signature": signature(BODY, "")}))
        answers.append(Client().post("/webhooks/unknown", BODY, "application/json"))
    assert {(a.status_code, a.json()["code"]) for a in answers} == {(401, "invalid-signature")}


def test_bad_signatures_are_limited_and_good_ones_are_not(idp, settings):
    settings.TENANTRY_RATES = {"failed-webhook": (2, 60)}
    assert [idp.post(BODY, {}).status_code for _ in range(3)] == [401, 401, 429]
    assert idp.post(BODY).status_code == 200


def test_a_bad_delivery_names_its_fault_and_none_of_it_is_applied(idp):
    faults = [
        ([], "must be a JSON object"),
        ({"data": {}}, "no event or type"),
        ({**tenant_event(), "data": None}, "data must be"),
        (tenant_event(id=None), "id must be"),
        (tenant_event(id=True), "id must be"),
        (tenant_event(**{"k" * 200: 1}), "at most 100"),
        ({**tenant_event(), "timestamp": None}, "timestamp"),
        ({**tenant_event(), "timestamp": "yesterday"}, "timestamp"),
        ({**tenant_event(), "timestamp": 1e300}, "timestamp"),
        (tenant_event(at=200_000), "ahead"),
        (user_event(tenantId=None), "tenantId"),
        (user_event(tenant={"id": "another"}), "differ"),
        (user_event(email="nobody"), "not an e-mail"),
        (user_event(enabled="no"), "true or false"),
    ]
    with nothing_changes():
        for event, cause in faults:
            response = idp.post({"events": [tenant_event(), event]})
            assert response.status_code == 400, event
            assert response.json()["detail"].startswith("Event 2: ")
            assert cause in response.json()["detail"]
        for body in (b"", b"{", b"[]", b"\xff", b'{"events": 1}', b'{"event": "\\u0000"}'):
            assert idp.post(body).status_code == 400
        assert idp.post({"events": [tenant_event()] * 201}).status_code == 413
        assert idp.post(b" " * 2**21).status_code == 413
        idp.tell({"type": "SOMETHING_NEW", "data": 1})


def test_a_person_is_made_changed_disabled_and_removed(idp):
    nested = {"tenantId": None, "tenant": {"id": "org", "name": "Initrode", "plan": "pro"}}
    idp.tell(user_event(0, "CREATED", role="OWNER", **nested))
    assert (idp.tenant().name, idp.people()) == ("Initrode", {"ann@org.test": ["Administrators"]})
    api, path = idp.api(at=1), url(idp.tenant(), "/identities")
    api.read(path)
    idp.tell(user_event(2, email="Lee@Org.test", role="MEMBER", enabled=False))
    assert idp.people() == {"lee@org.test": ["Members"]}
    for each in (api, idp.api(at=3)):
        each.refused(401, "GET", path)
    idp.tell(user_event(4, enabled=True, role="OWNER"))
    api.read(path)
    idp.tell(user_event(5, "DELETED", email="not an address"))
    api.refused(401, "GET", path)
    assert idp.people() == {}
    logged = {event.type for event in events(idp.tenant())}
    changes = ("Created", "ProfileUpdated", "GroupsChanged", "Disabled", "Enabled", "Removed")
    assert logged >= {f"Identity{change}Event" for change in changes}


def test_a_repeated_delivery_changes_nothing(idp):
    delivery = [tenant_event(name="Initrode", plan="pro"), user_event(role="OWNER")]
    delivery.append(user_event(1, "DELETED", id="bo"))
    idp.tell(*delivery)
    with nothing_changes():
        idp.tell(*delivery)


def test_a_removal_wins_a_tie_and_voids_what_came_before(idp):
    idp.tell(user_event(5, "DELETED"))
    assert idp.tenant() is None
    idp.tell(user_event(5, "CREATED", role="OWNER"))
    idp.api(at=5).refused(401, "GET", ME)
    assert idp.people() == {}
    idp.api(at=6).read(ME)
    assert idp.people() == {"ann@org.test": ["Members"]}


def test_times_in_any_notation_are_compared_as_times(idp):
    local = datetime.fromtimestamp(START + 1 - 5 * 3600, UTC).isoformat()[:19]
    stamps = {"milliseconds": (START + 2) * 1000, "zoned": f"{local}-05:00", "text": str(START)}
    idp.tell(*({**tenant_event(plan=plan), "timestamp": at} for plan, at in stamps.items()))
    assert idp.tenant().attributes == {"plan": "milliseconds"}
    idp.tell(tenant_event(3, plan=None))
    assert idp.tenant().attributes == {}


def test_an_event_that_is_refused_holds_up_no_other(db):
    parent = TenantFactory()
    idp = Idp(parent=parent)
    idp.tell(user_event())
    suspend_tenant(actor=OPERATOR, tenant=parent)
    response = idp.post({"events": [tenant_event(id="new"), user_event(1, "DELETED")]})
    assert (response.status_code, response.json()["code"]) == (409, "tenant-not-active")
    assert (idp.tenant("new"), idp.people()) == (None, {})
