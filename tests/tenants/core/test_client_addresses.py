"""Every limit that counts by address counts the same clients together."""

from itertools import count

import pytest
from django.test import Client

from tests.identities.provisioning.providers import ME


@pytest.fixture(params=["token", "webhook", "sign-in"])
def is_limited(request, db, settings):
    """Fails once from behind one proxy. Two failures use up an address's limit."""
    settings.REST_FRAMEWORK = {**settings.REST_FRAMEWORK, "NUM_PROXIES": 1}
    settings.ALLAUTH_TRUSTED_PROXY_COUNT = 1
    settings.TENANTRY_RATES = {"failed-token": (2, 600), "failed-webhook": (2, 600)}
    settings.ACCOUNT_RATE_LIMITS = {"login": "2/10m/ip"}
    numbers = count()

    def fail(forwarded_for):
        client = Client(headers={"X-Forwarded-For": forwarded_for})
        if request.param == "token":
            answer = client.get(ME, headers={"Authorization": "Bearer wrong"})
        elif request.param == "webhook":
            answer = client.post("/webhooks/idp", "{}", "application/json")
        else:
            given = {"login": f"nobody{next(numbers)}@example.test", "password": "wrong"}
            answer = client.post("/accounts/login/", given)
        assert answer.status_code in (200 if request.param == "sign-in" else 401, 429)
        return answer.status_code == 429

    return fail


@pytest.mark.parametrize(
    ("one_client", "another"),
    [
        (["192.0.2.2:40001", "192.0.2.2:40002", "192.0.2.2"], "192.0.2.3:40001"),
        (["[2001:db8::1]:40001", "[2001:DB8:0::1]", "2001:db8::1:40003"], "[2001:db8:0:1::1]"),
        (["2001:db8::1", "2001:db8::2%eth0", "2001:db8::ffff:3"], "2001:db8:0:1::1"),
        (["192.0.2.2", "::ffff:192.0.2.2", "[::ffff:c000:202]:1"], "::ffff:192.0.2.3"),
        (["192.0.2.7, 192.0.2.2", "x,192.0.2.2", ",, 192.0.2.2 "], "192.0.2.2, 192.0.2.7"),
        (["unknown", "192.0.2.7, é:[", ""], "192.0.2.2"),
    ],
    ids=["ports", "brackets", "ipv6 network", "ipv4 as ipv6", "client's own entries", "garbage"],
)
def test_one_client_is_limited_however_its_address_is_written(is_limited, one_client, another):
    assert [is_limited(each) for each in (*one_client, another)] == [False, False, True, False]


def test_a_request_that_skipped_a_proxy_is_counted_too(is_limited, settings):
    settings.REST_FRAMEWORK = {**settings.REST_FRAMEWORK, "NUM_PROXIES": 2}
    settings.ALLAUTH_TRUSTED_PROXY_COUNT = 2
    headers = ["192.0.2.2, 192.0.2.100", "192.0.2.2", "x, 192.0.2.2, 192.0.2.101", "192.0.2.3"]

    assert [is_limited(each) for each in headers] == [False, False, True, False]


@pytest.mark.parametrize(("proxies", "limited"), [(0, True), (1, False)])
def test_a_project_believes_the_header_only_if_it_names_its_proxies(
    is_limited, settings, proxies, limited
):
    settings.REST_FRAMEWORK = {}
    settings.ALLAUTH_TRUSTED_PROXY_COUNT = proxies

    assert [is_limited(f"192.0.2.{last}") for last in (1, 2, 3)] == [False, False, limited]
