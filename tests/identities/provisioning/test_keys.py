from datetime import timedelta

import pytest
from django.db import transaction
from django.db.models import F

from identities.provisioning.models import Provider

from .providers import ME, Idp, jwk, key_set


@pytest.fixture
def idp(db, server):
    return Idp(jwks_url=server.url)


def pass_time(**period):
    ago = timedelta(**period)
    Provider.objects.update(
        keys_fetched_at=F("keys_fetched_at") - ago, keys_tried_at=F("keys_tried_at") - ago
    )


def test_keys_are_fetched_once_and_a_new_one_is_found_at_once(idp, server):
    for _ in range(3):
        idp.api().read(ME)
    assert server.hits == 1
    server.body = key_set("two")
    idp.api(key="two").read(ME)
    idp.api(key="one").refused(401, "GET", ME)
    assert server.hits == 2


def test_a_key_replaced_under_the_same_id_is_found(idp, server):
    idp.api().read(ME)
    server.body = {"keys": [{**jwk(name="two"), "kid": "one"}]}
    idp.api(key="two", headers={"kid": "one"}).read(ME)


def test_unknown_key_ids_cause_one_fetch_in_ten_seconds(idp, server):
    idp.api().read(ME)
    for number in range(10):
        idp.api(headers={"kid": f"unknown-{number}"}).refused(401, "GET", ME)
    assert server.hits == 2
    server.body = key_set("two")
    pass_time(seconds=11)
    idp.api(key="two").read(ME)
    assert server.hits == 3


def test_that_holds_where_each_refused_request_is_rolled_back(idp, server):
    for hits in (1, 2):  # with no keys yet, and then with fresh ones
        for number in range(3):
            with transaction.atomic():
                idp.api(headers={"kid": f"unknown-{number}"}).refused(401, "GET", ME)
                transaction.set_rollback(True)
        idp.api().read(ME)
        assert server.hits == hits


def test_a_withdrawn_key_stops_within_ten_minutes_or_on_request(idp, server, cast):
    idp.api().read(ME)
    server.body = key_set("two")
    idp.api().read(ME)
    pass_time(minutes=11)
    idp.api().refused(401, "GET", ME)
    idp.api(key="two").read(ME)
    server.body = key_set("one")
    cast.root.api.expect(200, "POST", "/api/identity-providers/idp/refresh-keys")
    idp.api(key="two").refused(401, "GET", ME)


def test_kept_keys_serve_for_a_day_while_the_provider_is_down(idp, server):
    idp.api().read(ME)
    server.status = 500
    pass_time(hours=23)
    for _ in range(3):
        idp.api().read(ME)
    assert server.hits == 2
    assert idp.api(key="two").refused(503, "GET", ME) == "provider-unavailable"
    pass_time(hours=2)
    assert idp.api().refused(503, "GET", ME) == "provider-unavailable"
    server.status = 200
    pass_time(seconds=11)
    idp.api().read(ME)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"status": 404}, "status 404"),
        ({"status": 302}, "status 302"),
        ({"body": b"<html>"}, "not a JSON object"),
        ({"body": b"[" * 100_000}, "not a JSON object"),
        ({"body": {"keys": "none"}}, "list of"),
        ({"body": {"keys": [{"kty": "EC", "crv": "P-256", "x": 1}]}}, "no signing key"),
        ({"body": {**key_set(), "padding": "x" * 300_000}}, "larger than 256 KiB"),
        ({"dripping": True}, "within 0.2 seconds"),
    ],
)
def test_a_provider_that_gives_no_keys_is_a_clear_503(idp, server, settings, fault, cause):
    if "dripping" in fault:
        settings.TENANTRY_PROVIDER_TIMEOUT_SECONDS = 0.2
    vars(server).update(fault)
    for _ in range(3):
        problem = idp.api().expect(503, "GET", ME)
        assert problem["code"] == "provider-unavailable"
        assert cause in problem["detail"]
    assert server.hits <= 1


def test_a_new_address_forgets_the_old_ones_keys(idp, server):
    idp.api().read(ME)
    server.body = key_set("two")
    idp.change(jwks_url=f"{server.url}/moved")
    idp.api().refused(401, "GET", ME)
    idp.api(key="two").read(ME)
