"""The pictures in the README, taken of the demo as Acme's administrator. Run bin/screenshots."""

import re
import shutil
import signal
import tempfile
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.config.deployment import ROOT, Deployment

from .windows import Window, chromium_program

IMAGES = ROOT / "docs" / "images"


@contextmanager
def demo():
    """A running demo: its address, and each person's password."""
    folder = Path(tempfile.mkdtemp(prefix="tenantry-demo-"))
    deployment = Deployment(folder / "data", folder)
    try:
        running = deployment.up("--demo")
        yield running.url, dict(re.findall(r"^  (\S+@\S+) +(\S+)", running.output, re.MULTILINE))
        running.stop(signal.SIGTERM)
    finally:
        deployment.close()
        shutil.rmtree(folder)


def signed_in(browser, url, email, password):
    window = Window(browser, url, {})
    window.open("/")
    window.field("Email").fill(email)
    window.field("Password").fill(password)
    window.press("Sign in")
    return window


def take_all(window):
    def take(name, *, theme="light", height=800):
        window.page.emulate_media(color_scheme=theme)
        window.page.set_viewport_size({"width": 1280, "height": height})
        window.page.mouse.move(0, 0)
        window.page.screenshot(path=IMAGES / f"{name}.png")
        print(IMAGES / f"{name}.png")

    window.open(window.main.locator(".tiles a", has_text="Acme").first.get_attribute("href"))
    take("overview", height=900)
    window.go("Activity")
    take("activity", theme="dark", height=640)
    window.go("Bridges")
    take("bridges", height=640)


def main():
    program = chromium_program()
    if program is None:
        raise SystemExit("Chromium is not on PATH.")
    with demo() as (url, passwords), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        email = "admin@acme.example"
        window = signed_in(browser, url, email, passwords[email])
        take_all(window)
        if window.errors:
            raise SystemExit("\n".join(window.errors))


if __name__ == "__main__":
    main()
