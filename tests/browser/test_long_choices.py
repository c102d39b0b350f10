import pytest
from playwright.sync_api import expect

from tests.tenants.admin.test_long_choices import customers_with_orders
from tests.tenants.admin.test_model_admin import at, stored
from tests.testapp.admin import OrderAdmin

from .windows import PHONE

pytestmark = pytest.mark.browser


def test_a_customer_among_many_is_found_in_a_filter_and_in_a_pop_up(browse, cast, monkeypatch):
    monkeypatch.setattr(OrderAdmin, "autocomplete_fields", [])
    monkeypatch.setattr(OrderAdmin, "raw_id_fields", ["customer"])
    last = customers_with_orders(cast.acme)[-1]
    window = browse(cast.acme.member, phone=True)
    window.open(at(cast.acme))
    window.main.locator("summary", has_text="Customer").click()
    assert window.page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    window.screenshot("long-filter")
    window.field("Find customer").fill(last.slug)
    with window.page.expect_navigation():
        window.page.keyboard.press("Enter")
    window.check_accessibility()
    window.press(last.slug)
    window.sees("1 order")

    window.press("Add order")
    window.field("Title").fill("Anvils")
    with window.page.expect_popup() as opened:
        window.main.locator(".related-lookup").click()
    opened.value.get_by_label("Search").fill(last.slug)
    with opened.value.expect_navigation():
        opened.value.keyboard.press("Enter")
    opened.value.get_by_role("link", name=last.slug).click(no_wait_after=True)
    expect(window.field("Customer")).to_have_value(str(last.pk))
    window.press("Save and continue editing")
    window.check_accessibility()
    window.screenshot("raw-id")
    assert stored(cast.acme, "title", "customer")[-1] == ("Anvils", last.pk)
