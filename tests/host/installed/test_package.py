"""The installed package, in which `config` is named `tenantry`."""

import json
import re
import signal
import subprocess
from pathlib import Path

import requests

from tests.config.deployment import ROOT, wait_until

# Where each folder of the checkout must be once installed.
PLACES = {
    "bridges": "bridges",
    "config": "tenantry",
    "identities": "identities",
    "templates": "tenants/templates",
    "tenants": "tenants",
    "trust": "trust",
}
LISTING = (
    "import importlib.metadata, json; "
    "print(json.dumps([str(path) for path in importlib.metadata.files('django-tenantry')]))"
)


def test_it_holds_every_source_file_and_no_other_package(project, start):
    installed = set(json.loads(project.run("-c", LISTING)))
    tracked = subprocess.check_output(["git", "ls-files", *PLACES], cwd=ROOT, text=True).split()

    wanted = {re.sub("^[^/]+", lambda folder: PLACES[folder[0]], path) for path in tracked}
    assert wanted - installed == set()
    tops = {path.split("/")[0] for path in installed if ".dist-info/" not in path} - {".."}
    assert tops == {place.split("/")[0] for place in PLACES.values()}


def test_no_template_of_the_apps_shadows_one_of_a_project_s():
    folders = {path.name for path in (ROOT / "templates").iterdir()}

    assert folders.isdisjoint(
        {"account", "admin", "allauth", "mfa", "registration", "socialaccount"}
    )
    assert [name for name in folders if Path(name).suffix] == []


def test_up_runs_beside_a_project_s_own_config_package(project, start):
    del project.environment["DATABASE_URL"]
    (project.folder / "config.py").write_text("raise SystemExit('The wrong config was imported.')")

    up = start("tenantry", "up", "--port=0", "--demo")
    up.wait_for("Press Ctrl-C")

    with requests.Session() as browser:
        browser.trust_env = False
        email, password = re.findall(r"^  (\S+@\S+) +(\S+)", up.output, re.M)[0]
        form = browser.get(f"{up.url}/admin/")
        given = {"login": email, "password": password}
        given["csrfmiddlewaretoken"] = browser.cookies["csrftoken"]
        home = browser.post(form.url, given)
        assert (home.status_code, home.url.endswith("/admin/")) == (200, True), home.text
        files = re.findall(r'"(/static/[^"#]+)', home.text + browser.get(f"{up.url}/api/docs").text)
        assert any(path.endswith("tenantry.css") for path in files)
        assert {browser.get(up.url + path).status_code for path in set(files)} == {200}

        added = start("tenantry", "add_member", "SYSTEM", "new@example.test")
        assert added.wait() == 0, added.output
        mail = Path(project.environment["TENANTRY_DATA_DIR"], "mail")
        wait_until(lambda: any("new@example.test" in path.read_text() for path in mail.glob("*")))

    assert up.stop(signal.SIGINT) == 0
    assert "Traceback" not in up.output
