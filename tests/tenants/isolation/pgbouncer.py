"""PgBouncer in transaction mode, in front of a PostgreSQL of the test's own.

PgBouncer will not run as root, so under root that server must
admit the user who runs both.
"""

import os
import pwd
import shutil
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psycopg
import pytest

from config.embedded import DATABASE, PORT, ROLE, SUPERUSER
from config.embedded.server import Server

from .databases import copy_database

CONFIG = """
[databases]
{database} = host={host} port={port} user={role}
[pgbouncer]
unix_socket_dir = {folder}
listen_port = {port}
auth_type = any
pool_mode = transaction
default_pool_size = {connections}
"""


@contextmanager
def pgbouncer(postgres_bin, source):
    """Yields the settings that reach a copy of the source database through the pooler."""
    with ExitStack() as stack:
        data = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tenantry-")))
        server = Server(data / "postgres", binaries=postgres_bin, disposable=True)
        stack.callback(server.leave)
        host = server.join()
        folder = stack.enter_context(pooler(server, connections=1))
        copy_database(postgres_bin, source, f"host={host} port={PORT} user={ROLE}")
        yield {"HOST": folder, "PORT": PORT, "NAME": DATABASE, "USER": ROLE}


@contextmanager
def pooler(server, *, connections):
    """Yields the folder of its socket."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    if program is None:
        pytest.skip("PgBouncer is not installed.")
    with ExitStack() as stack:
        made = tempfile.TemporaryDirectory(prefix="tenantry-", dir="/tmp")
        folder, host = Path(stack.enter_context(made)), server.join()
        account = _admit_own_user(server, host, folder) if os.geteuid() == 0 else {}
        config = folder / "pgbouncer.ini"
        place = {"database": DATABASE, "host": host, "port": PORT, "role": ROLE}
        config.write_text(CONFIG.format(**place, folder=folder, connections=connections))
        config.chmod(0o644)
        process = stack.enter_context(subprocess.Popen([program, "--quiet", config], **account))
        stack.callback(process.kill)
        deadline = time.monotonic() + 20
        while not (folder / f".s.PGSQL.{PORT}").exists():
            assert process.poll() is None, "PgBouncer stopped."
            assert time.monotonic() < deadline, "PgBouncer did not start."
            time.sleep(0.01)
        yield str(folder)


def _admit_own_user(server, host, folder):
    account = pwd.getpwuid(Path(host).stat().st_uid)
    os.chown(folder, account.pw_uid, account.pw_gid)
    with (server.paths.cluster / "pg_ident.conf").open("a") as users:
        users.write(f'owner "{account.pw_name}" {ROLE}\n')
    with psycopg.connect(host=host, port=PORT, user=SUPERUSER) as superuser:
        superuser.execute("SELECT pg_reload_conf()")
    return {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}
