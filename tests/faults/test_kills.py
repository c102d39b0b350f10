"""kill -9 in the middle of a change. A trigger holds the change there until the kill has landed."""

import base64
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace

import psutil
import psycopg
import pytest
import urllib3
from django.db import connection
from django.utils import timezone

from config.embedded import DATABASE, PORT, ROLE, SUPERUSER
from config.embedded.server import Server
from tenants.links import tenant_path
from tenants.models import Tenant
from tenants.services import delete_tenant
from tests.config.deployment import wait_until
from tests.factories import OPERATOR
from tests.isolation.databases import conninfo, copy_database

from .processes import CSRF, WebServer, Worker

pytestmark = [pytest.mark.faults, pytest.mark.django_db(transaction=True)]

HOLD = """
    CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN PERFORM pg_advisory_xact_lock_shared(1); RETURN NULL; END $$
"""
TABLES = (
    *("tenants_tenant", "tenants_closure", "identities_identity", "identities_group"),
    *("identities_account", "bridges_stakeholder", "bridges_identityinvitation"),
    "tenants_event WHERE type <> 'TenantEnteredEvent'",
)


class Database:
    """Durable, as in production. A link keeps its address the same across restarts."""

    def __init__(self, folder, postgres_bin, link):
        self.server = Server(folder / "postgres", binaries=postgres_bin)
        self.link = link
        self.start()

    def url(self, role=ROLE):
        return f"postgresql://{role}@:{PORT}/{DATABASE}?host={self.link}"

    def start(self):
        self.link.unlink(missing_ok=True)
        self.link.symlink_to(self.server.join())

    def kill(self):
        postmaster = psutil.Process(int(self.server.layout.pid_file.read_text().split()[0]))
        postmaster.suspend()  # so that it starts no child that this would miss
        for process in [*postmaster.children(), postmaster]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        wait_until(lambda: not postmaster.is_running())

    def ask(self, statement):
        with psycopg.connect(self.url(SUPERUSER), autocommit=True) as session:
            cursor = session.execute(statement)
            return cursor.description and cursor.fetchone()[0]

    def state(self):
        return {
            t: self.ask(f"SELECT sum(hashtext(t::text)) FROM (SELECT * FROM {t}) t") for t in TABLES
        }

    @contextmanager
    def holding(self, step):
        """Yields a function that waits until a change has got as far as this step."""
        self.ask(f"CREATE TRIGGER hold AFTER {step} EXECUTE FUNCTION hold()")
        waiting = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"
        with psycopg.connect(self.url(SUPERUSER), autocommit=True) as holder:
            holder.execute("SELECT pg_advisory_lock(1)")
            yield lambda: wait_until(lambda: self.ask(waiting))
        # This also waits for the held transaction to end.
        self.ask(f"DROP TRIGGER hold ON {step.split()[-1]}")


@dataclass
class Operation:
    late_step: str
    begin: object  # given the web server; answers whether it was acknowledged
    outcome: str  # true once all of it has happened


def operations(cast):
    def leave(web):
        path = cast.bridge.url(f"/stakeholders/{cast.globex.pk}")
        return web.call(cast.globex.admin, "DELETE", path).status == 204

    def move(web):
        body = {"parentUuid": str(cast.agency.pk)}
        return web.call(cast.root, "POST", cast.acme.url("/move"), body).status == 200

    session = cast.acme.admin.signed_in().cookies["sessionid"].value

    def bring_in(web):
        rows = "".join(f"Branch {n},boss@branch-{n}.test\n" for n in range(20))
        fields = {"checked": base64.b64encode(f"name,admin_email\n{rows}".encode()), "_import": ""}
        headers = {**CSRF, "Cookie": f"sessionid={session}; {CSRF['Cookie']}"}
        path = tenant_path(cast.acme.pk, "tenantry:tenant-import")
        return web.call(None, "POST", path, fields=fields, headers=headers).status == 302

    return [
        Operation(
            "DELETE ON identities_identity",
            leave,
            f"""SELECT bool_and(stored_status = 'revoked' AND i.uuid IS NULL)
                FROM bridges_identityinvitation LEFT JOIN identities_identity i
                ON i.uuid = identity_uuid WHERE home_id = '{cast.globex.pk}'""",
        ),
        Operation(
            "INSERT ON tenants_event",
            move,
            f"""SELECT count(*) = 2 FROM tenants_closure WHERE ancestor_id = '{cast.agency.pk}'
                AND descendant_id IN ('{cast.acme.pk}', '{cast.labs.pk}')""",
        ),
        Operation(
            "INSERT ON identities_membership",
            bring_in,
            """SELECT count(*) = 20 FROM tenants_tenant JOIN identities_membership
               ON tenant_id = uuid WHERE name LIKE 'Branch %'""",
        ),
    ]


@pytest.fixture
def scene(cast, tmp_path, postgres_bin, settings):
    delete_tenant(actor=OPERATOR, tenant=cast.decoy.tenant, confirm="Decoy")
    Tenant.objects.filter(pk=cast.decoy.pk).update(deleted_at=timezone.now() - timedelta(days=91))
    planned = operations(cast)
    with ExitStack() as stack:
        short = stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp"))
        database = Database(tmp_path, postgres_bin, Path(short) / "socket")
        stack.callback(database.server.leave)
        environment = {"DATABASE_URL": database.url(), "TENANTRY_SECRET_KEY": settings.SECRET_KEY}
        web = stack.enter_context(WebServer(tmp_path, **environment))
        copy_database(postgres_bin, conninfo(connection.settings_dict["NAME"]), database.url())
        database.ask(f"DELETE FROM procrastinate_jobs; {HOLD}")
        yield SimpleNamespace(
            database=database,
            web=web,
            operations=planned,
            start_worker=lambda: stack.enter_context(Worker(tmp_path, **environment)),
        )


def interrupt(scene, operation, victim, *, while_down=lambda: None):
    database, before = scene.database, scene.database.state()
    with ThreadPoolExecutor(1) as pool, database.holding(operation.late_step) as held:
        answer = pool.submit(operation.begin, scene.web)
        held()
        victim.kill()
        with suppress(urllib3.exceptions.HTTPError):
            assert not answer.result()
        while_down()
        victim.start()
    assert database.state() == before
    assert not database.ask(operation.outcome)


def test_the_web_server(scene):
    for operation in scene.operations:
        interrupt(scene, operation, scene.web)
        assert operation.begin(scene.web)
    scene.web.kill()
    assert all(scene.database.ask(operation.outcome) for operation in scene.operations)


def test_the_database(scene, cast):
    def answers_503():
        for path, accept in (
            (cast.acme.url(), "application/json"),
            ("/healthz", "*/*"),
            ("/accounts/login/", "text/html"),
            (tenant_path(cast.acme.pk), "text/html"),
        ):
            headers = {"Accept": accept, "Cookie": f"sessionid={'s' * 32}"}
            assert scene.web.call(cast.acme.admin, "GET", path, headers=headers).status == 503

    for operation in scene.operations:
        interrupt(scene, operation, scene.database, while_down=answers_503)
        assert operation.begin(scene.web)
        scene.database.kill()
        scene.database.start()
        assert scene.database.ask(operation.outcome)


def test_the_worker_and_the_database_in_a_purge(scene, cast, tmp_path):
    database = scene.database
    remains = f"SELECT count(*) FROM identities_identity WHERE tenant_id = '{cast.decoy.pk}'"
    tombstones = "SELECT count(*) FROM tenants_event WHERE type = 'TenantPurgedEvent'"

    def queue(web=None):
        database.ask(
            "INSERT INTO procrastinate_jobs (queue_name, task_name, args) "
            """VALUES ('default', 'tenants.purge_due_tenants', '{"timestamp": 0}')"""
        )

    purge = Operation("DELETE ON tenants_tenant", queue, tombstones)
    worker = scene.start_worker()
    interrupt(scene, purge, worker)
    interrupt(scene, purge, database, while_down=worker.kill)
    assert database.ask(remains) == 4

    worker.start()
    queue()
    wait_until(lambda: database.ask(tombstones))
    database.kill()
    database.start()
    assert (database.ask(remains), database.ask(tombstones)) == (0, 1)
    assert len(list(tmp_path.glob("data/uploads/archives/*.zip"))) == 1
