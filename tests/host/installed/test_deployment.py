"""What docs/operators/deployment.md and deploy/ say, as far as it can be run without Docker."""

import re
import secrets
import shlex
import signal

import requests

from tests.config.deployment import ROOT, wait_until

from .. import guide

PAGE = guide.sections("operators/deployment.md")


def variables(section):
    text = re.findall(r"```dotenv\n(.*?)```", PAGE[section], re.S)[0]
    text = re.sub("<random>", lambda _: secrets.token_urlsafe(48), text)
    return dict(line.split("=", 1) for line in text.splitlines())


def test_the_production_settings_are_clean_and_the_processes_run_apart(project, start):
    project.environment = variables("Production settings") | project.environment
    checked = start("tenantry", "check", "--deploy")
    assert (checked.wait(), checked.output) == (
        0,
        "System check identified no issues (0 silenced).\n",
    )

    project.environment["TENANTRY_EMAIL_URL"] = "consolemail://"
    release, web, jobs = re.findall(r"^\| [\w ]+ \| `(.+)` \|", PAGE["Processes"], re.M)
    files = (ROOT / "deploy/compose.yaml").read_text() + (ROOT / "deploy/Dockerfile").read_text()
    for command in (release, web, jobs):
        assert command in re.sub(r'[",]', "", files)
    for command in [*release.split("&&"), "tenantry add_member SYSTEM you@example.com"]:
        done = start(*shlex.split(command))
        assert done.wait() == 0, done.output
    server = start(*shlex.split(web.replace("0.0.0.0:8000", "127.0.0.1:0")), "--log-level=info")
    worker = start(*shlex.split(jobs))
    server.wait_for("Listening at")
    [url] = re.findall(r"Listening at: (\S+)", server.output)

    with requests.Session() as proxy:
        proxy.trust_env = False
        proxy.headers.update({"Host": "tenants.example.com", "X-Forwarded-For": "127.0.0.1"})
        assert proxy.get(f"{url}/healthz", allow_redirects=False).status_code == 200
        plain = proxy.get(f"{url}/accounts/login/", allow_redirects=False)
        proxy.headers["X-Forwarded-Proto"] = "https"
        secure = proxy.get(f"{url}/accounts/login/", allow_redirects=False)

    assert plain.headers["Location"] == "https://tenants.example.com/accounts/login/"
    assert secure.status_code == 200
    assert "preload" in secure.headers["Strict-Transport-Security"]
    wait_until(lambda: "https://tenants.example.com/welcome/" in worker.output)
    assert server.stop(signal.SIGTERM) == 0


def test_the_pooler_s_url_turns_server_side_cursors_off(project):
    code = (
        "from tenantry.environment.installation import database as d; "
        "print(d()['DISABLE_SERVER_SIDE_CURSORS'])"
    )

    assert project.run("-c", code, **variables("PgBouncer")) == "True\n"
