from itertools import product
from urllib.parse import urlsplit

import pytest
from django.core.handlers.wsgi import WSGIHandler
from playwright.sync_api import expect

from tenants.domains.models import Domain
from tenants.isolation import tenant_scope
from tenants.links import tenant_path
from tests.tenants.branding.pictures import png
from tests.tenants.domains import zone
from tests.testapp.models import Order

# Chromium itself sends every name under .localhost to loopback.
PORTAL = "portal.acme.localhost"

# The lowest contrast among a filled button, a link and the current entry of the menu.
LOWEST_CONTRAST = """colours => {
    const pen = document.createElement("canvas").getContext("2d", {willReadFrequently: true});
    const probe = document.body.appendChild(document.createElement("i"));
    const light = name => {
        probe.style.color = name;
        pen.fillStyle = getComputedStyle(probe).color;
        pen.fillRect(0, 0, 1, 1);
        const [r, g, b] = [...pen.getImageData(0, 0, 1, 1).data].map(c => c / 255)
            .map(c => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4);
        return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
    };
    const pairs = [["#fff", "var(--accent-fill)"]].concat(["ground", "surface", "accent-soft"]
        .map(ground => ["var(--accent-text)", `var(--${ground})`]));
    return Math.min(...colours.flatMap(colour => {
        document.documentElement.style.setProperty("--accent", colour);
        return pairs.map(pair => pair.map(light)).map(([a, b]) => Math.max(a / b, b / a));
    }));
}"""


@pytest.mark.urls("tests.tenants.view_project")
def test_a_domain_is_verified_and_visited_and_the_tenant_branded(
    browse, cast, settings, live_server, monkeypatch
):
    settings.TENANTRY_BASE_URL, settings.ALLOWED_HOSTS = live_server.url, ["*"]
    settings.MIDDLEWARE = [*settings.MIDDLEWARE, "tenants.domains.middleware.DomainMiddleware"]
    monkeypatch.setattr(live_server.thread.httpd, "application", WSGIHandler())
    monkeypatch.setattr(zone, "records", {})
    in_acme = tenant_scope(cast.acme.pk)
    in_acme(Order.objects.create)(title="Anvils")
    window = browse(cast.acme.admin)
    window.open(tenant_path(cast.acme.pk, "tenantry:domains"))
    window.screenshot("domains-empty")
    window.press("Add a domain")
    window.field("Domain").fill(PORTAL)
    window.screenshot("domain-add")
    window.press("Add a domain")
    window.sees(f"_tenantry.{PORTAL}")
    window.check_accessibility()
    window.screenshot("domain")
    window.press("Verify")
    window.sees("has no TXT record")
    window.screenshot("domain-verify")
    zone.publish(in_acme(Domain.objects.get)())
    window.press("Verify")
    window.sees("The domain is verified")

    window.open(f"http://{PORTAL}:{urlsplit(live_server.url).port}/own/function")
    window.sees("belongs to Acme")
    window.screenshot("domain-continue")
    window.press("Continue")
    expect(window.page.locator("body")).to_have_text("Anvils,")

    window.open(tenant_path(cast.acme.pk, "tenantry:branding"))
    window.field("Colour").fill("#ffee00")
    window.field("Logo").set_input_files({"name": "a.png", "mimeType": "", "buffer": png()})
    with window.page.expect_response("**/logos/**") as logo:
        window.press("Save")
    assert logo.value.ok
    expect(window.page.locator(":root")).to_have_css("--accent", "#ffee00")
    window.check_accessibility()
    window.screenshot("branding")
    colours = [f"#{bytes(channels).hex()}" for channels in product(range(0, 256, 85), repeat=3)]
    for theme in ("light", "dark"):
        window.page.emulate_media(color_scheme=theme)
        assert window.page.evaluate(LOWEST_CONTRAST, colours) >= 4.5
    window.go("Domains")
    window.screenshot("domains")
    window.press("Remove")
    window.screenshot("domain-remove")
    window.press("Remove")
    window.sees("No domains yet")
