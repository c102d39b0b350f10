import http.client
import re
import signal
import socket
import subprocess
from contextlib import closing
from urllib.parse import urlsplit

import psutil
import pytest

from .deployment import ROOT, wait_until


def get(url: str, path: str) -> int:
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)) as connection:
        connection.request("GET", path)
        return connection.getresponse().status


def sign_ins(output: str) -> dict[str, str]:
    return dict(re.findall(r"^  (\S+@\S+) +(\S+)", output, re.MULTILINE))


def test_the_demo_runs_stops_on_ctrl_c_and_keeps_its_data(fresh):
    first = fresh.up("--demo", COLUMNS="20")
    assert get(first.url, "/healthz") == 200
    assert get(first.url, "/static/admin/css/base.css") == 200
    assert get(first.url, "/healthz?token=do-not-log-me") == 200
    assert str(fresh.data / "mail") in first.output
    fresh.sql("CREATE TABLE kept AS SELECT 42")

    assert first.stop(signal.SIGINT) == 0
    assert fresh.processes() == []
    assert "Traceback" not in first.output
    assert "do-not-log-me" not in first.output

    second = fresh.up("--demo", f"--port={urlsplit(first.url).port}")
    assert fresh.sql("TABLE kept") == "42"
    assert "migrations" not in second.output
    assert sign_ins(second.output).keys() == sign_ins(first.output).keys()
    email, password = sign_ins(second.output).popitem()
    check = (
        "from django.contrib.auth import get_user_model;"
        f"print(get_user_model().objects.get(email={email!r}).check_password({password!r}))"
    )
    assert fresh.manage("shell", "--verbosity=0", "--command", check) == (0, "True\n")
    assert second.stop(signal.SIGTERM) == 0
    assert fresh.processes() == []


def test_the_printed_command_makes_the_first_administrator_who_gets_a_mail(migrated):
    running = migrated.up()
    [command] = [line for line in running.output.splitlines() if "add_member" in line]
    environment = {**migrated.environment, "TENANTRY_DATA_DIR": ""}

    subprocess.run(command, shell=True, cwd=ROOT, env=environment, check=True)

    mail = migrated.data / "mail"
    wait_until(lambda: any(running.url in path.read_text() for path in mail.glob("*")))
    assert running.stop(signal.SIGHUP) == 0
    assert migrated.processes() == []


def test_the_example_story_runs_over_http(migrated):
    running = migrated.up()
    story = migrated.start("examples/bridge_story.py", running.url)
    assert story.wait() == 0, story.output
    assert "came back at 51500, and the original still says 54000" in story.output
    assert "revoked / stakeholder-left" in story.output
    assert running.stop(signal.SIGTERM) == 0


def test_a_busy_port_is_one_line_and_starts_nothing(fresh):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        status, output = fresh.manage("up", f"--port={port}")

    assert status == 1
    assert f"Port {port} is already in use" in output
    assert output.count("\n") == 1
    assert not (fresh.data / "postgres").exists()


def test_a_stop_during_the_migrations_leaves_nothing_running(fresh):
    running = fresh.start("manage.py", "up", "--port=0")
    running.wait_for("Applying")

    assert running.stop(signal.SIGTERM) == 0
    assert fresh.processes() == []
    assert "Traceback" not in running.output


@pytest.mark.parametrize("name", ["web server", "embedded PostgreSQL"])
def test_everything_stops_when_one_part_dies(migrated, name):
    running = migrated.up()
    children = psutil.Process(running.process.pid).children()
    [web_server] = [child for child in children if "gunicorn" in " ".join(child.cmdline())]

    (web_server if name == "web server" else migrated.postmaster()).kill()

    assert running.wait() == 1
    assert f"The {name} stopped" in running.output
    wait_until(lambda: not migrated.processes())


def test_nothing_outlives_a_killed_up(migrated):
    running = migrated.up()
    assert len(migrated.processes()) > 4

    running.stop(signal.SIGKILL)

    wait_until(lambda: not migrated.processes())
