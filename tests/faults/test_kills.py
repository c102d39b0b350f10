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
from tests.tenants.isolation.databases import conninfo, copy_database

from .processes import CSRF, WebServer, Worker

pytestmark = [pytest.mark.faults, pytest.mark.django_db(transaction=True)]

# Only once the change sees all of its own work, so any part that it had committed would show.
HOLD = """
    CREATE OR REPLACE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS $$
    BEGIN
        IF ({outcome}) THEN PERFORM pg_advisory_xact_lock_shared(1); END IF;
        RETURN NULL;
    END $$;
    CREATE TRIGGER hold AFTER {step} EXECUTE FUNCTION hold()
"""
WELCOMES = "procrastinate_jobs WHERE task_name ~ 'send_welcome'"
TABLES = (
    *("tenants_tenant", "tenants_closure", "identities_identity", "identities_group"),
    *("identities_account", "bridges_stakeholder", "bridges_identityinvitation"),
    *("tenants_event WHERE type <> 'TenantEnteredEvent'", WELCOMES),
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
        postmaster = psutil.Process(int(self.server.paths.pid_file.read_text().split()[0]))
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
    def holding(self, step, outcome):
        """Yields a function that waits until a change has reached its outcome, by this step."""
        self.ask(HOLD.format(step=step, outcome=outcome))
        waiting = "SELECT count(*) FROM pg_locks WHERE objid = 1 AND NOT granted"
        with psycopg.connect(self.url(SUPERUSER), autocommit=True) as holder:
            holder.execute("SELECT pg_advisory_lock(1)")
            yield lambda: wait_until(lambda: self.ask(waiting))
        # This also waits for the held transaction to end.
        self.ask(f"DROP TRIGGER hold ON {step.split()[-1]}")


@dataclass
class Operation:
    begin: object  # given the web server; answers with a status
    acknowledged: int | None
    outcome: str  # true once all of it has happened
    late_step: str = "INSERT ON tenants_event"


def logged(event, times):
    return f"(SELECT count(*) = {times} FROM tenants_event WHERE type = '{event}')"


def operations(cast):
    def leave(web):
        path = cast.bridge.url(f"/stakeholders/{cast.globex.pk}")
        return web.call(cast.globex.admin, "DELETE", path).status

    def move(web):
        body = {"parentUuid": str(cast.agency.pk)}
        return web.call(cast.root, "POST", cast.acme.url("/move"), body).status

    session = cast.acme.admin.signed_in().cookies["sessionid"].value

    def bring_in(web):
        # Each level is saved in a batch of its own.
        rows = [f"Branch {n},boss@branch-{n}.test,{'Branch 0' * bool(n)}" for n in range(20)]
        file = "\n".join(["name,admin_email,parent", *rows])
        fields = {"checked": base64.b64encode(file.encode()), "_import": ""}
        headers = {**CSRF, "Cookie": f"sessionid={session}; {CSRF['Cookie']}"}
        path = tenant_path(cast.acme.pk, "tenantry:tenant-import")
        return web.call(None, "POST", path, fields=fields, headers=headers).status

    return [
        Operation(
            leave,
            204,
            f"""SELECT bool_and(stored_status = 'revoked' AND i.uuid IS NULL)
                AND {logged("BridgeStakeholderLeftEvent", 2)}
                FROM bridges_identityinvitation LEFT JOIN identities_identity i
                ON i.uuid = identity_uuid WHERE home_id = '{cast.globex.pk}'""",
        ),
        Operation(
            move,
            200,
            f"""SELECT count(*) = 2 AND {logged("TenantMovedEvent", 3)}
                FROM tenants_closure WHERE ancestor_id = '{cast.agency.pk}'
                AND descendant_id IN ('{cast.acme.pk}', '{cast.labs.pk}')""",
        ),
        Operation(
            bring_in,
            302,
            f"""SELECT count(*) = 20 AND {logged("TenantsImportedEvent", 1)}
                AND (SELECT count(*) = 20 FROM {WELCOMES})
                FROM tenants_tenant JOIN identities_membership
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
        database.ask("DELETE FROM procrastinate_jobs")
        yield SimpleNamespace(
            database=database,
            web=web,
            operations=planned,
            start_worker=lambda: stack.enter_context(Worker(tmp_path, **environment)),
        )


def interrupt(scene, operation, victim, *, while_down=lambda: None):
    database, before = scene.database, scene.database.state()
    holding = database.holding(operation.late_step, operation.outcome)
    with ThreadPoolExecutor(1) as pool, holding as held:
        answer = pool.submit(operation.begin, scene.web)
        held()
        victim.kill()
        if victim is scene.web:
            assert isinstance(answer.exception(), urllib3.exceptions.HTTPError)
        else:
            assert answer.result() == (operation.acknowledged and 503)
        while_down()
        victim.start()
    assert database.state() == before
    assert not database.ask(operation.outcome)


def test_the_web_server(scene):
    for operation in scene.operations:
        interrupt(scene, operation, scene.web)
        assert operation.begin(scene.web) == operation.acknowledged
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
        assert operation.begin(scene.web) == operation.acknowledged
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

    purge = Operation(queue, None, f"SELECT ({tombstones}) > 0", "DELETE ON tenants_tenant")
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
