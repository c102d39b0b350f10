"""Chromium against a live server. Tests that use it belong in this package."""

import pytest
from django.db import connections
from playwright.sync_api import sync_playwright

from .windows import Window, chromium_program


@pytest.fixture(scope="package")
def chromium(django_db_setup):
    """Not for the session: while Playwright is up, an event loop counts as running here."""
    program = chromium_program()
    if program is None:
        pytest.skip("Chromium is not on PATH, so the pages are not tested in a browser.")
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()
        connections.close_all()


@pytest.fixture
def browse(chromium, live_server, transactional_db, settings):
    """`browse(caller)` opens a window, signed in. A console error in any of them fails the test."""
    settings.TENANTRY_BASE_URL = live_server.url
    windows = []

    def open_window(caller=None, **options):
        session = caller and caller.signed_in().cookies[settings.SESSION_COOKIE_NAME]
        cookies = {session.key: session.value} if session else {}
        windows.append(Window(chromium, live_server.url, cookies, **options))
        return windows[-1]

    yield open_window
    for window in windows:
        window.close()
    assert [error for window in windows for error in window.errors] == []
