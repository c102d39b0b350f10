import pytest

from tenants.links import tenant_path
from tests.clients import Api
from tests.effects import link_in, run_jobs

pytestmark = pytest.mark.browser


def test_a_newcomer_gets_from_the_mail_into_a_group_made_for_them(browse, cast, mailoutbox):
    run_jobs()
    admin = browse(cast.acme.admin)
    admin.open(tenant_path(cast.acme.pk))
    admin.go("People")
    admin.check_accessibility()
    admin.screenshot("people")
    admin.go("Groups")
    admin.press("New group")
    admin.field("Name").fill("Auditors")
    admin.field("Identity.List").check()
    admin.field("Other permissions").fill("Invoice.List")
    admin.check_accessibility()
    admin.screenshot("group-editor")
    admin.press("Create")
    admin.press("Auditors")
    admin.sees("List people and services")
    admin.screenshot("group")

    admin.go("Invitations")
    admin.press("Invite someone")
    admin.field("E-mail address").fill("Ann@Example.test")
    admin.field("Members").uncheck()
    admin.field("Auditors").check()
    admin.press("Send invitation")
    admin.main.get_by_role("button", name="Copy link").click()
    assert str(cast.acme.pk) in admin.page.evaluate("navigator.clipboard.readText()")
    admin.screenshot("invitations")

    run_jobs()
    ann = browse()
    ann.open(link_in(mailoutbox[-1]))
    for box in ann.page.locator("[type=password]").all():
        box.fill("a long and rare phrase")
    ann.page.keyboard.press("Enter")
    ann.sees("Auditors")
    assert ann.open(tenant_path(cast.acme.pk, "tenantry:people")) == 200
    assert ann.open(tenant_path(cast.acme.pk, "tenantry:groups")) == 403


def test_a_services_token_is_shown_once(browse, cast):
    admin = browse(cast.acme.admin)
    admin.open(tenant_path(cast.acme.pk, "tenantry:services"))
    admin.press("New service")
    admin.field("Name").fill("Exporter")
    admin.press("Create")
    admin.press("New token")
    admin.field("Name").fill("Nightly")
    admin.press("Issue token")
    admin.sees("It is shown only this once.")
    admin.screenshot("token")
    token = admin.main.locator("[data-copy]").first.get_attribute("data-copy")
    Api(token).read(cast.acme.url())

    admin.open(tenant_path(cast.acme.pk, "tenantry:services"))
    admin.press("Exporter")
    assert token not in admin.page.content()
    admin.screenshot("service")
    admin.press("Revoke", row="Nightly")
    admin.press("Revoke")
    Api(token).expect(401, "GET", cast.acme.url())
