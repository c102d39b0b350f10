"""docs/tutorial.md, from the empty folder to the end of Bob's access."""

import socket

import pytest
from playwright.sync_api import sync_playwright
from psycopg.conninfo import conninfo_to_dict

from tests.browser.windows import Window, chromium_program
from tests.config.deployment import wait_until

from .learner import Learner

# CI has installed the wheel, and the test of the database role runs the SQL of every page.
DONE_ELSEWHERE = ["1. Install Tenantry", "2. Create the database"]


@pytest.fixture
def chromium(project):
    """After `project`, whose database cannot be made or dropped while Playwright's loop runs."""
    if (program := chromium_program()) is None:
        pytest.skip("Chromium is not on PATH, so the tutorial is not followed.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def connection_settings(url):
    given = conninfo_to_dict(url)
    given["name"] = given.pop("dbname")
    keys = ("name", "user", "password", "host", "port")
    return {key.upper(): given.get(key, "") for key in keys}


def test_the_tutorial_goes_as_written(project, start, chromium):
    port = free_port()
    database = connection_settings(project.environment["DATABASE_URL"])

    def serve():
        server = start("python", "manage.py", "runserver", str(port))
        wait_until(lambda: is_listening(port) or server.process.poll() is not None)
        assert server.process.poll() is None, server.output

    learner = Learner(
        project,
        serve=serve,
        new_window=lambda: Window(chromium, f"http://localhost:{port}", {}),
        instead={"localhost:8000": f"localhost:{port}", '"HOST": "localhost"': f"**{database}"},
    )
    steps = [heading for heading in learner.sections if heading[0].isdigit()]
    assert steps[:2] == DONE_ELSEWHERE
    assert list(project.folder.iterdir()) == []

    learner.follow(*steps[2:])

    assert list(learner.browser.windows) == ["Ann", "Bob"]
    assert [error for each in learner.browser.windows.values() for error in each.errors] == []
