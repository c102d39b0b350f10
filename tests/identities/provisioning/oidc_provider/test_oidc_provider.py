from urllib.parse import parse_qsl, quote_plus, urlsplit

import jwt
import pytest

from identities.provisioning import oidc
from identities.provisioning.services import delete_provider
from tests.factories import OPERATOR, url
from tests.identities.provisioning.providers import ME, Idp

pytestmark = pytest.mark.oidc


@pytest.fixture
def idp(op, transactional_db):
    return Idp(
        name="Example ID",
        issuer=op.issuer,
        audience=op.audience,
        jwks_url=f"{op.issuer}/jwks",
        default_external_id="org",
        client_id="basic",
        client_secret=op.secret,
    )


@pytest.fixture
def id_tokens(monkeypatch):
    """Those that the provider gives Tenantry."""
    seen, verify = [], oidc.verified_claims

    def note(provider, token, **options):
        seen.append(token)
        return verify(provider, token, **options)

    monkeypatch.setattr(oidc, "verified_claims", note)
    return seen


def go_to_the_provider(browse, query=""):
    window = browse()
    # The provider's pages name a font on the internet. No request leaves this machine.
    window.context.route(
        lambda address: urlsplit(address).hostname not in ("localhost", "127.0.0.1"),
        lambda route: route.fulfill(body="", content_type="text/css"),
    )
    window.open(f"/accounts/login/{query}")
    window.press("Example ID")
    with window.page.expect_request("**/auth?*") as asked:
        window.press("Continue")
    return window, dict(parse_qsl(urlsplit(asked.value.url).query))


def sign_in(window):
    window.page.locator("[name=login]").fill("ann")
    window.page.locator("[name=password]").fill("any")
    for button in ("Sign-in", "Continue"):
        with window.page.expect_navigation():
            window.page.get_by_role("button", name=button).click()


def call(op, token, path=ME):
    return op.http.get(op.site + path, headers={"Authorization": f"Bearer {token}"})


@pytest.mark.parametrize("client", ["basic", "post"])
def test_a_person_signs_in_with_the_address_and_name_from_user_info(
    browse, op, idp, id_tokens, client
):
    idp.change(client_id=client)
    window, asked = go_to_the_provider(browse, "?invitation=i1&organization=org_X")
    assert (asked["invitation"], asked["organization"]) == ("i1", "org_X")
    sign_in(window)
    assert str(idp.tenant().pk) in window.page.url
    window.go("People")
    window.sees("Ann Ash")
    assert idp.people() == {"ann@org.test": ["Members"]}

    (id_token,) = id_tokens
    assert not {"email", "name"} & set(jwt.decode(id_token, options={"verify_signature": False}))
    idp.change(audience=client)
    refused = call(op, id_token)
    assert (refused.status_code, "Send an access token" in refused.text) == (401, True)


def test_the_providers_errors_are_shown(browse, idp):
    window, _asked = go_to_the_provider(browse)
    window.page.get_by_role("link", name="Cancel").click()
    window.sees("access_denied: End-User aborted interaction")
    idp.change(client_secret="wrong")
    window, _asked = go_to_the_provider(browse)
    sign_in(window)
    window.sees("invalid_client: client authentication failed")
    window.screenshot("provider-refused")
    window.errors[:] = [error for error in window.errors if "status of 503" not in error]
    assert idp.tenant() is None


def test_a_machines_token_acts_as_a_service_while_its_provider_is_registered(op, idp):
    form = {"grant_type": "client_credentials", "resource": op.audience, "scope": "api"}
    answer = op.http.post(f"{op.issuer}/token", form, auth=("sync", quote_plus(op.secret)))
    token = answer.json()["access_token"]
    assert call(op, token).json()["kind"] == "service"
    assert idp.people() == {"sync": ["Members"]}
    path = url(idp.tenant())
    assert call(op, token, path).status_code == 200
    delete_provider(actor=OPERATOR, uuid=idp.provider.pk)
    assert call(op, token, path).status_code == 401
