import pytest

from tenants.links import tenant_path
from tests.identities.admin.test_access import let_in

pytestmark = pytest.mark.browser


def test_trust_is_given_used_and_ended(browse, cast):
    client = browse(cast.globex.admin)
    client.open(tenant_path(cast.globex.pk, "tenantry:trust"))
    client.press("Trust a tenant")
    client.field("Tenant to trust").fill("agency")
    client.field("Until").fill("2090-03-01T12:00")
    client.check_accessibility()
    client.screenshot("trust-grant")
    client.press("Review")
    client.sees("Administrator of Agency, trusted until 1 March 2090")
    assert "Other permissions" not in client.main.inner_text()
    client.screenshot("trust-review")
    client.press("Grant trust")
    client.screenshot("trust")

    delegate = browse(cast.agency.admin)
    delegate.open(tenant_path(cast.agency.pk))
    delegate.screenshot("trust-picture")
    switcher = delegate.page.locator("[data-switcher]")
    switcher.locator("summary").click()
    managed = switcher.locator("section").filter(has_text="Managed tenants")
    managed.get_by_role("link", name="Globex").click()
    delegate.sees("You are managing Globex for Agency")
    delegate.screenshot("trust-banner")
    let_in(cast.globex, cast.agency.admin, "guest@example.test")

    client.go("People", "Who has access")
    client.sees("Let in by Agency")
    client.check_accessibility()
    client.screenshot("access")
    client.press("admin@agency.test")
    client.field("Permission").fill("Tenant.Export")
    client.press("Explain")
    client.sees("trust never carries Tenant.Export")
    client.screenshot("explain")
    client.go("Who has access")
    client.press("End trust", row="admin@agency.test")
    client.field("guest@example.test").check()
    client.check_accessibility()
    client.screenshot("trust-end")
    client.press("End trust")
    client.sees("Agency no longer manages Globex.")
    assert delegate.open(tenant_path(cast.globex.pk)) == 403
    people = cast.globex.admin.api.items(cast.globex.url("/identities"))
    assert {person["email"] for person in people} == {"admin@globex.test", "member@globex.test"}
