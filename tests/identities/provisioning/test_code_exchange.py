"""What Tenantry asks of a provider during a sign-in, against one whose answers the test sets."""

import json
import threading
from base64 import b64encode
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest
from django.test import Client

from .providers import ME, Idp

BASIC, POST = "client_secret_basic", "client_secret_post"
INFO = {"sub": "ann", "email": "ann@org.test", "email_verified": True, "name": "Ann Ash"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        if self.path == "/userinfo":
            server.asked.append("userinfo")
            known = self.headers["Authorization"] == "Bearer opaque"
            return self.answer(*server.info) if known else self.answer(401, {})
        names = ("authorization_endpoint", "token_endpoint", "jwks_uri", "issuer")
        document = {
            **dict.fromkeys(names, server.url),
            "userinfo_endpoint": f"{server.url}/userinfo",
            "token_endpoint_auth_methods_supported": server.listed,
        }
        return self.answer(200, document)

    def do_POST(self):
        server = self.server
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        method = POST if "client_secret" in form else BASIC
        server.asked.append(method)
        basic = f"Basic {b64encode(b'web:hush%2B%3A').decode()}"
        right = form.get("client_secret") == "hush+:" or self.headers["Authorization"] == basic
        if method != server.registered or not right:
            self.answer(401, {"error": "invalid_client", "error_description": "<b>Who?</b>"})
        elif form["code"] != "good":
            self.answer(400, {"error": "invalid_grant"})
        else:
            self.answer(200, {"id_token": server.id_token, "access_token": "opaque"})

    def answer(self, status, document):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def op(db):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.listed, server.registered = [BASIC, POST], POST
        server.info, server.asked = (200, INFO), []
        server.idp = Idp(
            issuer=server.url, client_id="web", client_secret="hush+:", is_trusted=True
        )
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def start(client, path="/sso/idp/"):
    return dict(parse_qsl(urlsplit(client.post(path)["Location"]).query))


def sign_in(op, code="good", **claims):
    """The response to the browser's return. Its `.client` has the session."""
    client = Client()
    asked = start(client)
    op.id_token = op.idp.token(**{"aud": "web", "nonce": asked["nonce"], "email": None} | claims)
    return client.get("/sso/idp/callback/", {"code": code, "state": asked["state"]})


def address_after(response):
    me = response.client.get(ME).json()
    return me["email"], me["emailVerified"]


def test_what_the_id_token_lacks_is_taken_from_user_info(op):
    op.idp.change(required_claims={"hd": "org.test"})
    op.info = 200, {**INFO, "tid": "org", "role": "ADMIN", "hd": "org.test"}
    response = sign_in(op, tid=None)
    assert address_after(response) == ("ann@org.test", True)
    assert op.idp.people() == {"ann@org.test": ["Administrators"]}
    assert "Ann Ash" in response.client.get(response["Location"] + "people/").text


def test_the_id_token_wins_and_its_address_is_not_verified_by_another(op):
    op.info = 200, {**INFO, "tid": "other", "role": "ADMIN"}
    assert address_after(sign_in(op, email="bo@org.test", role="X")) == ("bo@org.test", False)
    assert op.idp.people() == {"bo@org.test": ["Members"]}
    assert address_after(sign_in(op, at=1, email="ann@org.test")) == ("ann@org.test", True)


def test_user_info_overrides_nothing_by_an_earlier_path(op):
    op.idp.change(claims={"subject": ["uid", "sub"], "role": ["roles", "role"]})
    op.idp.api(sub="bo", email="bo@org.test", role="ADMIN").read(ME)
    op.info = 200, {**INFO, "uid": "bo", "roles": ["ADMIN"]}
    sign_in(op, role="X")
    assert op.idp.people() == {"bo@org.test": ["Administrators"], "ann@org.test": ["Members"]}


@pytest.mark.parametrize("named", [{"tid": "org"}, {"tenant_id": "org"}, {}])
def test_what_user_info_says_of_another_tenant_is_not_taken(op, named):
    op.idp.change(default_external_id="org")
    op.info = 200, {**INFO, "tid": "other", "tenant_name": "Other", "role": "ADMIN"}
    sign_in(op, **{"tid": None} | named)
    assert (op.idp.tenant("other"), op.idp.people()) == (None, {"ann@org.test": ["Members"]})
    assert op.idp.tenant().name != "Other"
    op.info = 200, {**INFO, "tid": "org", "role": "ADMIN"}
    sign_in(op, at=1, **{"tid": None} | named)
    assert op.idp.people() == {"ann@org.test": ["Administrators"]}


def test_an_id_token_without_an_address_verifies_none(op):
    op.info = 200, {**INFO, "email_verified": False}
    assert address_after(sign_in(op, email_verified=True)) == ("ann@org.test", False)


def test_an_id_token_that_lacks_only_a_name_or_roles_serves_while_user_info_is_down(op):
    op.info = 502, {}
    assert address_after(sign_in(op, email="ann@org.test")) == ("ann@org.test", False)


def test_user_info_is_not_asked_for_what_the_id_token_has(op):
    assert sign_in(op, email="ann@org.test", name="Ann", role="X").status_code == 302
    assert op.asked == [POST]


@pytest.mark.parametrize("info", [{**INFO, "sub": "bo"}, {"email": "bo@org.test"}])
def test_user_info_about_someone_else_ends_the_sign_in(op, info):
    op.info = 200, info
    response = sign_in(op)
    assert (response.status_code, "could not be verified" in response.text) == (403, True)
    assert (response.client.get(ME).status_code, op.idp.tenant()) == (401, None)


@pytest.mark.parametrize(
    ("info", "status"), [((401, {}), 302), ((200, "a.signed.answer"), 302), ((502, {}), 503)]
)
def test_a_sign_in_goes_on_without_user_info_unless_that_is_down(op, info, status):
    op.info = info
    assert (sign_in(op).status_code, op.asked) == (status, [POST, "userinfo"])


@pytest.mark.parametrize(
    ("listed", "registered", "tried"),
    [
        ([BASIC, POST], POST, [POST]),
        ([BASIC, POST], BASIC, [POST, BASIC]),
        ([BASIC], BASIC, [BASIC]),
        (None, POST, [BASIC, POST]),
    ],
)
def test_the_way_to_send_the_secret_is_found_and_remembered(op, listed, registered, tried):
    op.listed, op.registered = listed, registered
    assert [sign_in(op).status_code for _ in range(2)] == [302, 302]
    assert op.asked == [*tried, "userinfo", registered, "userinfo"]


def test_an_oauth_error_is_shown_as_text(op):
    assert ("invalid_grant" in sign_in(op, "spent").text, op.asked) == (True, [POST])
    op.idp.change(client_secret="wrong")
    assert "invalid_client: &lt;b&gt;Who?" in sign_in(op).text


def test_an_error_in_the_address_is_shown_only_to_whoever_began_the_sign_in(op):
    client, error = Client(), {"error": "access_denied", "error_description": "Not invited"}
    back = {**error, "state": start(client)["state"]}
    assert "Not invited" not in Client().get("/sso/idp/callback/", back).text
    assert "access_denied: Not invited" in client.get("/sso/idp/callback/", back).text


def test_an_invitation_is_passed_on_and_nothing_that_steers_the_answer_is(op):
    hints = {"invitation": "a&b", "organization": "org_X", "organization_name": "initrode"}
    query = "invitation=a%26b&organization=org_X&organization_name=initrode"
    asked = start(Client(), f"/sso/idp/?{query}&redirect_uri=x&nonce=x&prompt=none")
    assert asked.items() >= hints.items()
    assert ("x" in asked.values(), "prompt" in asked) == (False, False)
    button = f'href="/sso/idp/?{query}"'.replace("&", "&amp;")
    assert button in Client().get(f"/accounts/login/?{query}").text
