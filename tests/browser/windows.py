import os
import shutil
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

LAPTOP = {"width": 1280, "height": 800}
PHONE = {"width": 390, "height": 800}
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")


def chromium_program():
    return next(filter(None, map(shutil.which, BROWSERS)), None)


class Window:
    """One person's browser. `page` is Playwright's."""

    def __init__(self, browser, base_url, cookies, *, dark=False, phone=False):
        self.context = browser.new_context(
            base_url=base_url,
            viewport=PHONE if phone else LAPTOP,
            color_scheme="dark" if dark else "light",
            permissions=["clipboard-read", "clipboard-write"],
        )
        self.context.add_cookies(
            [{"name": name, "value": value, "url": base_url} for name, value in cookies.items()]
        )
        self.context.set_default_timeout(15_000)
        self.errors = []
        self._documents = set()
        self.page = self.context.new_page()
        self.page.on("request", self._note_request)
        self.page.on("console", self._note_message)
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.main = self.page.locator("main")

    def _note_request(self, request):
        if request.is_navigation_request():
            self._documents.add(request.url)

    def _note_message(self, message):
        # Chromium also reports a page's own status, such as that of a refused form.
        refusal = "status of 4" in message.text and message.location["url"] in self._documents
        if message.type == "error" and not refusal:
            self.errors.append(f"{message.text} ({message.location['url']})")

    def close(self):
        # A request still in flight can deadlock with the flush that follows the test.
        for page in self.context.pages:
            page.wait_for_load_state()
        self.context.close()

    def open(self, path):
        """The status of the answer."""
        return self.page.goto(path).status

    def press(self, name, *, row=None):
        """Click the link or button with this text in the content, or in the row that has `row`."""
        within = self.main.locator("tr, li").filter(has_text=row) if row else self.main
        named = {"name": name, "exact": True}
        self._follow(within.get_by_role("button", **named).or_(within.get_by_role("link", **named)))

    def go(self, *entries):
        """Follow entries of the navigation."""
        for entry in entries:
            menu = self.page.get_by_role("navigation", name="Main")
            self._follow(menu.get_by_role("link", name=entry, exact=True).last)

    def tab(self, name):
        self._follow(self.page.get_by_role("navigation", name="Tabs").get_by_text(name))

    def _follow(self, control):
        with self.page.expect_navigation():
            control.first.click()

    def field(self, label):
        return self.main.get_by_label(label).first

    def sees(self, text):
        expect(self.main).to_contain_text(text, timeout=15_000)

    def check_accessibility(self):
        options = {"resultTypes": ["violations"]}
        violations = Axe().run(self.page, options=options).response["violations"]
        serious = [
            (found["id"], [node["html"][:120] for node in found["nodes"][:3]])
            for found in violations
            if found["impact"] in ("serious", "critical")
        ]
        assert serious == [], self.page.url

    def screenshot(self, name):
        """Save the page in both themes and sizes, if TENANTRY_SCREENSHOTS names a folder."""
        if not (folder := os.environ.get("TENANTRY_SCREENSHOTS")):
            return
        size = self.page.viewport_size
        for device, viewport in (("phone", PHONE), ("laptop", LAPTOP)):
            self.page.set_viewport_size(viewport)
            for theme in ("dark", "light"):
                self.page.emulate_media(color_scheme=theme)
                path = Path(folder) / f"{name}-{device}-{theme}.png"
                self.page.screenshot(path=path, full_page=True)
        self.page.set_viewport_size(size)
