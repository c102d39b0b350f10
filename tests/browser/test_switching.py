import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def test_the_switcher_searches_and_groups(browse, cast):
    window = browse(cast.acme.admin)
    window.open("/")
    window.check_accessibility()
    window.screenshot("home")
    switcher = window.page.locator("[data-switcher]")
    switcher.locator("summary").click()
    expect(switcher.locator("h2")).to_have_text(["Your tenants", "Sub-tenants", "Bridges"])
    switcher.get_by_label("Find a tenant").fill("labs")
    expect(switcher.locator("li strong")).to_have_text(["Acme Labs"])
    window.check_accessibility()
    window.page.keyboard.press("ArrowDown")
    window.page.keyboard.press("Enter")
    window.sees("You are in Acme Labs from Acme")
    assert str(cast.labs.pk) in window.page.url
