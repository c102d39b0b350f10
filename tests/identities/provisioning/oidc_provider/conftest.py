"""npm's oidc-provider on loopback, with a Chromium to sign in there."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
import requests

from tests.browser.conftest import browse, chromium

__all__ = ["browse", "chromium"]

HERE = Path(__file__).parent
MISSING = (
    "These tests need Node.js and oidc-provider. Copy the package.json beside them to a folder "
    "outside the checkout, run `npm install` there, and set TENANTRY_TEST_NODE_MODULES to its "
    "node_modules."
)


@pytest.fixture(scope="package")
def op(live_server):
    modules, node = os.environ.get("TENANTRY_TEST_NODE_MODULES"), shutil.which("node")
    if not (node and modules and Path(modules, "oidc-provider").is_dir()):
        pytest.fail(MISSING, pytrace=False)
    settings = {"site": live_server.url, "audience": "urn:tenantry:api", "secret": "hush+: hush"}
    command = [node, HERE / "server.cjs", modules, json.dumps(settings)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process, requests.Session() as http:
        http.trust_env = False
        issuer = next((line.strip() for line in process.stdout if line.startswith("http")), None)
        assert issuer, "oidc-provider did not start."
        try:
            yield SimpleNamespace(issuer=issuer, http=http, **settings)
        finally:
            process.terminate()
