from urllib.parse import urlsplit

import pytest

from tests.factories import PASSWORD
from tests.identities.authenticators import code_for
from tests.identities.provisioning.openid import QUIET, openid_server

pytestmark = [pytest.mark.browser, QUIET]


@pytest.fixture
def openid():
    with openid_server() as server:
        yield server


def test_a_provider_is_registered_and_linked_and_its_user_signs_in(browse, cast, openid):
    root = browse(cast.root)
    root.open("/admin/providers/")
    root.press("Register a provider")
    typed = {"Name": "Example ID", "Slug": "idp", "Issuer": openid.url, "Audience": "api"}
    for label, text in {**typed, "Client ID": "tenantry", "Client secret": "hush"}.items():
        root.field(label).fill(text)
    root.check_accessibility()
    root.screenshot("provider-new")
    root.press("Register")
    root.press("Fetch now")
    root.sees(f"{openid.url}/jwks")
    root.check_accessibility()
    root.screenshot("provider")
    root.press("Change")
    root.field("Groups of each role").fill("OWNER = Viewers")
    root.screenshot("provider-claims")
    root.press("Save")
    root.tab("Tenants")
    root.press("Link a tenant")
    root.field("The provider's ID for the tenant").fill("org")
    root.field("Tenant here").fill("globex")
    root.screenshot("provider-link")
    root.press("Link")
    root.screenshot("provider-tenants")

    ann = browse()
    openid.define("ann")
    # The provider's page names a stylesheet on the internet. No request leaves this machine.
    ann.context.route(
        lambda url: urlsplit(url).hostname != "localhost",
        lambda route: route.fulfill(body="", content_type="text/css"),
    )
    ann.open("/accounts/login/")
    ann.screenshot("sign-in-with-providers")
    ann.press("Example ID")
    ann.check_accessibility()
    ann.screenshot("provider-start")
    ann.press("Continue")
    ann.main.get_by_placeholder("sub").fill("ann")
    ann.press("Authorize")
    ann.sees("Globex")
    assert str(cast.globex.pk) in ann.page.url


def test_a_second_factor_is_set_up_from_the_account_page(browse, cast, openid):
    openid.register()
    window = browse(cast.acme.member)
    window.open("/admin/account/")
    window.screenshot("account")
    window.press("Set up")
    window.field("Password").fill(PASSWORD)
    window.press("Confirm")
    window.check_accessibility()
    window.screenshot("second-factor")
    window.field("Authenticator code").fill(code_for(window.field("secret").input_value()))
    window.press("Activate")
    window.sees("10 out of 10")
    window.check_accessibility()
    window.screenshot("recovery-codes")
