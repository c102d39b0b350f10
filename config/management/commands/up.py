import fcntl
import os
import shlex
import socket
import time
from argparse import ArgumentParser
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.core.management import BaseCommand, CommandError, call_command
from django.db import DEFAULT_DB_ALIAS, connection, connections
from django.db.migrations.executor import MigrationExecutor

from tenants.management.base import silence_access_log

from ...embedded.locks import opened_lock
from ...environment import installation
from ...environment.mail import mail_folder
from ...launcher import demo
from ...launcher.address import Address, listen
from ...launcher.supervisor import Supervisor, on_stop_signal

PACKAGE = __name__.partition(".")[0]
READY_SECONDS = 60


class Command(BaseCommand):
    help = "Run the database, migrations, web server and job worker until Ctrl-C or SIGTERM."
    # They run after the migrations, together with the checks that read the database.
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, help="default 8000; 0 for any")
        parser.add_argument("--host", default="127.0.0.1", help="default 127.0.0.1")
        parser.add_argument("--demo", action="store_true", help="add demo tenants and people")

    def handle(self, *args: Any, **options: Any) -> None:
        on_stop_signal(_interrupt)
        with suppress(KeyboardInterrupt):
            listener, address = listen(options["host"], options["port"])
            with listener:
                url = _export_environment(address)
                advice = self._prepare(with_demo=options["demo"])
                self._serve(listener, address, url, advice)

    def _prepare(self, *, with_demo: bool) -> list[str]:
        """Make the database ready, and return what to tell the operator about signing in."""
        with opened_lock(installation.data_dir() / "migrate.lock") as lock:
            # Two starts at once would otherwise both apply the same migrations.
            fcntl.flock(lock, fcntl.LOCK_EX)
            executor = MigrationExecutor(connection)
            if plan := executor.migration_plan(executor.loader.graph.leaf_nodes()):
                self._say(f"Applying database migrations ({len(plan)})...")
            call_command("migrate", interactive=False, verbosity=0)
            call_command("createcachetable", verbosity=0)
            self.check(databases=[DEFAULT_DB_ALIAS])
            with silence_access_log():
                sign_ins = demo.ensure_demo() if with_demo else None
            advice = _first_operator_advice() if sign_ins is None else _sign_in_table(sign_ins)
        connections.close_all()
        return advice

    def _serve(
        self, listener: socket.socket, address: Address, url: str, advice: list[str]
    ) -> None:
        with Supervisor() as supervisor:
            if isinstance(connection.settings_dict["HOST"], installation.EmbeddedHost):
                server = installation.embedded_server()
                folder = server.join()
                supervisor.watch("embedded PostgreSQL", lambda: server.socket_folder() == folder)
            supervisor.start(
                "web server",
                "gunicorn",
                f"--config=python:{PACKAGE}.webserver",
                f"--bind=fd://{listener.fileno()}",
                pass_fds=[listener.fileno()],
            )
            listener.close()
            supervisor.start("job worker", PACKAGE, "procrastinate", "worker", "--concurrency=4")
            if not _becomes_healthy(supervisor, address, url):
                return
            installation.remember_base_url(url)
            self._announce(address, url, advice)
            while supervisor.keeps_running():
                pass

    def _announce(self, address: Address, url: str, advice: list[str]) -> None:
        behind = "" if url == address.url else f" (listening on {address.url})"
        lines = ["", f"Tenantry is running at {url}{behind}", ""]
        if advice:
            lines += [*advice, ""]
        lines.append(f"Data folder: {installation.data_dir()}")
        lines.append(f"Database: PostgreSQL {connection.pg_version // 10_000}")  # type: ignore[attr-defined]
        if folder := mail_folder():
            lines.append(f"No mail server is set, so mail goes to {folder}")
        self._say("\n".join([*lines, "Press Ctrl-C to stop."]))

    def _say(self, text: str) -> None:
        self.stdout.write(text)
        self.stdout.flush()


def _interrupt() -> None:
    raise KeyboardInterrupt


def _export_environment(address: Address) -> str:
    url = os.environ.get("TENANTRY_BASE_URL", "").rstrip("/") or address.url
    # Our own settings were read before the port was known, and the demo mails links.
    os.environ["TENANTRY_BASE_URL"] = settings.TENANTRY_BASE_URL = url
    # The children start in another folder, where a relative path would name something else.
    if os.environ.get("TENANTRY_DATA_DIR"):
        os.environ["TENANTRY_DATA_DIR"] = str(installation.data_dir())
    return url


def _becomes_healthy(supervisor: Supervisor, address: Address, url: str) -> bool:
    """Wait for the web server. Return False if asked to stop first."""
    host = urlsplit(url).netloc
    deadline = time.monotonic() + READY_SECONDS
    while supervisor.keeps_running():
        status = address.health(host_header=host)
        if status is None:
            if time.monotonic() > deadline:
                raise CommandError(f"The web server did not answer in {READY_SECONDS} seconds.")
        elif status == HTTPStatus.BAD_REQUEST:
            raise CommandError(f"The host of {url} is missing from TENANTRY_ALLOWED_HOSTS.")
        elif status > HTTPStatus.BAD_REQUEST:
            raise CommandError(f"GET /healthz answered {status}, so Tenantry has stopped.")
        else:
            return True
    return False


def _sign_in_table(sign_ins: list[demo.SignIn]) -> list[str]:
    rows = [("E-mail", "Password", "Role")]
    rows += [(sign_in.email, sign_in.password, sign_in.role) for sign_in in sign_ins]
    email_width = max(len(email) for email, _, _ in rows)
    password_width = max(len(password) for _, password, _ in rows)
    return [
        f"  {email:{email_width}}  {password:{password_width}}  {role}"
        for email, password, role in rows
    ]


def _first_operator_advice() -> list[str]:
    if demo.has_operator():
        return []
    root = installation.checkout()
    program = "tenantry"
    if root is not None:
        program = "./manage.py" if root == Path.cwd() else shlex.quote(str(root / "manage.py"))
    if folder := os.environ.get("TENANTRY_DATA_DIR"):
        program = f"TENANTRY_DATA_DIR={shlex.quote(folder)} {program}"
    where = ", with the same DATABASE_URL" if os.environ.get("DATABASE_URL") else ""
    return [
        f"There is no system administrator yet. Make the first in another terminal{where}:",
        f"  {program} add_member SYSTEM you@example.com --group Administrators",
    ]
