from urllib.parse import parse_qs, urlsplit

import pytest
from django.test import Client

from tenants.links import tenant_path
from tests.clients import Api
from tests.effects import nothing_changes
from tests.factories import OPERATOR, url
from trust.services import grant_trust

from .openid import QUIET
from .providers import ME, Idp, user_event

pytestmark = QUIET

NOW = 3600 + 3 * 3600  # later than any sign-in of this run


@pytest.fixture
def idp(db, openid):
    return openid.register()


def is_signed_in(client):
    return client.get(ME).status_code == 200


def test_a_first_sign_in_provisions_and_opens_that_tenant_only(cast, idp, openid):
    idp.tell(user_event(tenantId="second", role="OWNER"))
    client = Client()
    assert b'href="/sso/idp/"' in client.get("/accounts/login/").content
    assert openid.sign_in(client)["Location"] == tenant_path(idp.tenant().pk)
    page = client.get(tenant_path(idp.tenant().pk))
    assert b"Initrode" in page.content
    assert b"account.invalid" not in page.content
    assert idp.people() == {"ann@org.test": ["Administrators"]}
    made = client.post(f"{ME}/tokens", {}, "application/json").json()["token"]
    for caller in (client, Api(made)):
        assert caller.get(url(idp.tenant())).status_code == 200
        assert caller.get(url(idp.tenant("second"))).status_code == 403
    assert client.get(tenant_path(idp.tenant("second").pk)).status_code == 403


def test_the_request_has_pkce_and_a_nonce_and_returns_only_to_this_site(idp, openid):
    sent = Client().post("/sso/idp/?scope=more&auth_params=redirect_uri%3Dx")
    asked = parse_qs(urlsplit(sent["Location"]).query)
    assert asked["redirect_uri"] == ["http://testserver/sso/idp/callback/"]
    assert sorted(asked["scope"][0].split()) == ["email", "openid", "profile"]
    assert asked.keys() >= {"code_challenge", "nonce", "state"}
    assert openid.sign_in(Client(), "?next=/admin/account/")["Location"] == "/admin/account/"
    assert openid.sign_in(Client(), "?next=https://elsewhere.test/")["Location"].startswith("/t")
    assert Client(enforce_csrf_checks=True).post("/sso/idp/").status_code == 403


def test_a_sign_in_begun_on_another_host_moves_to_the_one_it_returns_to(idp):
    client = Client(headers={"Host": "localhost"})
    moved = client.get("/sso/idp/?next=/admin/")["Location"]
    assert moved == "http://testserver/sso/idp/?next=%2Fadmin%2F&moved=1"
    assert client.get(moved).status_code == 200


def test_an_answer_serves_once_and_only_for_the_request_that_asked(idp, openid):
    client, other = Client(), Client()
    back, others = (openid.answer(each.post("/sso/idp/")) for each in (client, other))
    assert other.get(back).status_code == 400
    code = parse_qs(urlsplit(openid.answer(client.post("/sso/idp/"))).query)["code"][0]
    state = parse_qs(urlsplit(others).query)["state"][0]
    assert other.get("/sso/idp/callback/", {"code": code, "state": state}).status_code == 403
    assert not is_signed_in(other)
    assert client.get(back).status_code == 302
    assert client.get(back).status_code == 400


def test_a_failed_sign_in_says_why_and_makes_nothing(idp, openid):
    client = Client()
    denied = openid.answer(client.post("/sso/idp/"), form={"action": "deny"})
    assert b"did not sign you in" in client.get(denied).content
    assert b"lacks the claim tid" in openid.sign_in(client, tid=None).content
    back = openid.answer(client.post("/sso/idp/"))
    assert b"did not complete" in client.get(back.replace("code=", "code=x")).content
    idp.change(jwks=Idp("other").provider.jwks)
    assert b"could not be verified" in openid.sign_in(client).content
    assert (is_signed_in(client), idp.tenant()) == (False, None)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"issuer": "https://another.test"}, b"names another issuer"),
        ({"token_endpoint": None}, b"has no token_endpoint"),
        ({"authorization_endpoint": "javascript:alert(1)"}, b"not an https"),
        ({"padding": "x" * 300_000}, b"larger than"),
    ],
)
def test_a_faulty_discovery_document_is_a_503_and_is_not_asked_for_again(db, server, fault, cause):
    names = ("issuer", "authorization_endpoint", "token_endpoint", "jwks_uri")
    server.body = dict.fromkeys(names, server.url) | fault
    Idp(issuer=server.url, client_id="tenantry")
    for _ in range(2):
        response = Client().post("/sso/idp/")
        assert (response.status_code, cause in response.content) == (503, True)
    assert server.hits == 1


def test_only_an_enabled_provider_with_a_client_is_offered(idp):
    def offered():
        listed = b"Example ID" in Client().get("/accounts/login/").content
        return listed, Client().get("/sso/idp/").status_code

    assert offered() == (True, 200)
    idp.change(is_listed=False)
    assert offered() == (False, 200)
    idp.change(is_listed=True, is_enabled=False)
    assert offered() == (False, 404)
    idp.change(is_enabled=True, client_id="")
    assert offered() == (False, 404)


@pytest.mark.parametrize(
    "end",
    [
        lambda idp, settings: idp.tell(user_event(NOW, "DELETED"), user_event(NOW + 1)),
        lambda idp, settings: idp.tell(user_event(NOW, enabled=False)),
        lambda idp, settings: idp.change(is_enabled=False),
        lambda idp, settings: setattr(settings, "TENANTRY_PROVIDER_SESSION_HOURS", 0),
    ],
    ids=["removed and back", "disabled", "provider disabled", "too old"],
)
def test_a_session_ends_at_the_next_request(idp, openid, settings, end):
    client = Client()
    openid.sign_in(client)
    assert client.get("/admin/").status_code == 200
    end(idp, settings)
    assert client.get("/admin/", follow=True).request["PATH_INFO"] == "/accounts/login/"
    assert not is_signed_in(client)


def test_a_session_uses_trust_only_while_its_provider_is_trusted(cast, idp, openid):
    client = Client()
    openid.sign_in(client)
    grant_trust(actor=OPERATOR, tenant=cast.globex.tenant, trusted=idp.tenant())
    for trusted, status in ((False, 403), (True, 200), (False, 403)):
        idp.change(is_trusted=trusted)
        assert client.get(tenant_path(cast.globex.pk, "tenantry:people")).status_code == status


def test_a_session_cannot_give_itself_a_password_or_a_second_factor(idp, openid):
    client = Client()
    openid.sign_in(client)
    assert b"You signed in through Example ID" in client.get("/admin/account/").content
    with nothing_changes():
        for path in ("password/change/", "2fa/totp/activate/", "reauthenticate/"):
            assert client.post(f"/accounts/{path}").status_code == 403
        assert client.post("/admin/account/providers/idp/link/").status_code == 403
    assert client.post("/accounts/logout/").status_code == 302
    assert not is_signed_in(client)
