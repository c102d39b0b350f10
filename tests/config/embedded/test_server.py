import os
import shutil
import signal
import stat
from pathlib import Path

import psycopg
import pytest

from config.embedded import ServerError
from config.embedded.binaries import bundled_binaries
from config.embedded.copying import copy_binaries
from config.embedded.server import Server

from ..deployment import Deployment, Running, wait_until

USER = """
import sys
import psycopg
from config.environment.installation import embedded_server

with psycopg.connect(host=embedded_server().join(), user="tenantry", autocommit=True) as database:
    print("joined", flush=True)
    for statement in sys.stdin:
        cursor = database.execute(statement)
        print(*cursor.fetchone() if cursor.description else ["done"], flush=True)
"""


def join(deployment: Deployment) -> Running:
    user = deployment.start("-c", USER)
    user.wait_for("joined")
    return user


def send(user: Running, statement: str) -> None:
    user.process.stdin.write(f"{statement}\n")
    user.process.stdin.flush()


def finish(user: Running, statement: str) -> str:
    user.process.communicate(statement)
    assert user.process.returncode == 0, user.output
    return user.output.splitlines()[-1]


def test_the_server_is_private_and_its_role_unprivileged(fresh):
    user = join(fresh)
    postmaster = fresh.postmaster()
    [socket] = {Path(each.laddr) for each in postmaster.net_connections("unix") if each.laddr}

    assert postmaster.uids().effective != 0
    assert postmaster.net_connections("inet") == []
    assert stat.S_IMODE(socket.parent.stat().st_mode) == 0o700
    with psycopg.connect(host=str(socket.parent), user="postgres") as database:
        assert database.execute("SELECT auth_method FROM pg_hba_file_rules").fetchall() == [
            ("peer",)
        ]
    role = """SELECT rolsuper, rolbypassrls, rolcreatedb, datdba = pg_roles.oid, upper('é')
              FROM pg_roles, pg_database WHERE rolname = user AND datname = current_database()"""
    assert finish(user, " ".join(role.split())) == "False False False True É"
    assert fresh.processes() == []
    assert not socket.parents[1].exists()
    assert stat.S_IMODE(fresh.data.parents[1].stat().st_mode) == 0o700


def test_simultaneous_users_share_one_server_until_the_last_leaves(fresh):
    users = [fresh.start("-c", USER) for _ in range(4)]
    for user in users:
        user.wait_for("joined")

    assert len({finish(user, "SELECT pg_postmaster_start_time()") for user in users}) == 1
    assert fresh.processes() == []


def test_the_server_stops_when_its_last_user_is_killed(fresh):
    user = join(fresh)
    assert fresh.postmaster() in fresh.processes()

    user.stop(signal.SIGKILL)

    wait_until(lambda: not fresh.processes())


def test_data_survives_a_crash_even_if_the_old_pid_is_reused(fresh):
    user = join(fresh)
    send(user, "CREATE TABLE kept AS SELECT 42")
    user.wait_for("done")
    postmaster = fresh.postmaster()
    pid_file = fresh.data / "postgres" / "cluster" / "postmaster.pid"
    _, *details = pid_file.read_text().splitlines()
    for process in (postmaster.parent(), postmaster):
        process.suspend()
    for process in (*postmaster.children(), postmaster.parent(), postmaster):
        process.kill()
    user.stop(signal.SIGKILL)
    wait_until(lambda: not fresh.processes())
    pid_file.write_text("\n".join([str(os.getpid()), *details, ""]))

    assert finish(join(fresh), "TABLE kept") == "42"
    assert not Path(details[3]).exists()


def test_an_interrupted_first_start_is_begun_again(fresh):
    user = fresh.start("-c", USER)
    wait_until((fresh.data / "postgres" / "cluster.new" / "PG_VERSION").exists)
    [daemon] = [each for each in fresh.processes() if each.ppid() == user.process.pid]
    os.killpg(daemon.pid, signal.SIGKILL)
    assert user.wait() != 0

    assert finish(join(fresh), "SELECT 'recovered'") == "recovered"


def test_binaries_in_a_closed_folder_still_run(tmp_path):
    closed = tmp_path / "closed $HOME"
    closed.mkdir(mode=0o700)
    server = Server(
        tmp_path / "postgres",
        binaries=copy_binaries(bundled_binaries(), closed / "my venv"),
        disposable=True,
    )
    try:
        with psycopg.connect(host=server.join(), user="tenantry") as database:
            assert database.execute("SELECT to_tsvector('english', 'runs')").fetchone() == (
                "'run':1",
            )
    finally:
        server.leave()
    assert stat.S_IMODE(closed.stat().st_mode) == 0o700
    shutil.rmtree(closed)


def test_a_damaged_cluster_is_reported_and_left_alone(tmp_path):
    version = tmp_path / "cluster" / "PG_VERSION"
    version.parent.mkdir()
    version.write_text("9.6\n")
    (version.parent / "postgresql.conf").touch()
    server = Server(tmp_path)

    with pytest.raises(ServerError, match="damaged or not Tenantry's"):
        server.join()

    server.leave()
    assert version.read_text() == "9.6\n"
