import pytest
from playwright.sync_api import expect

from tenants.links import tenant_path

pytestmark = pytest.mark.browser


def test_a_reseller_runs_its_customers_from_its_own_pages(browse, cast):
    window = browse(cast.reseller.admin)
    window.open(tenant_path(cast.reseller.pk, "tenantry:sub-tenants"))
    tree = window.page.locator("[data-tree]")
    expect(tree).not_to_contain_text("Acme Labs")
    tree.get_by_role("button", name="Sub-tenants of Acme").click()
    expect(tree).to_contain_text("Acme Labs")
    window.check_accessibility()
    window.screenshot("tree")

    window.press("Initech")
    window.sees("It is behind a barrier")
    window.screenshot("sub-tenant")
    window.press("Suspend")
    window.field("Reason").fill("Unpaid")
    window.press("Suspend")
    window.sees("Initech is suspended.")
    assert str(cast.reseller.pk) in window.page.url
    cast.initech.admin.api.refused(403, "GET", cast.initech.url())

    window.open(tenant_path(cast.reseller.pk, "tenantry:sub-tenant-move", cast.labs.pk))
    window.field("New parent").fill("Reseller")
    window.check_accessibility()
    window.press("Review")
    window.sees("Who gains and who loses access")
    window.press("Move")
    window.sees("Acme Labs has moved.")
    cast.acme.admin.api.refused(403, "GET", cast.labs.url())
