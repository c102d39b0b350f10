"""Two application processes, PgBouncer and a replica, under mixed load while access changes.

TENANTRY_TEST_REQUESTS sets the length of the run.
"""

import os
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import count, cycle
from types import SimpleNamespace
from typing import Any

import pytest
from django.core.management import call_command
from django.db import connection

from config.embedded import DATABASE, PORT, ROLE
from tenants.aggregates.services import create_aggregate
from tenants.conf import RATES
from tests.cast import organisation
from tests.factories import OPERATOR
from tests.replication import primary_and_replica
from tests.tenants.isolation.databases import connected, conninfo, copy_database
from tests.tenants.isolation.pgbouncer import pooler

from .processes import CSRF, WebServer

pytestmark = [pytest.mark.faults, pytest.mark.django_db]

REQUESTS = int(os.environ.get("TENANTRY_TEST_REQUESTS", 600))
FAMILIES = min(max(REQUESTS // 2000, 2), 25)
CLIENTS = 8
NO_CURSORS = "disable_server_side_cursors=True"  # as the deployment page says
SECONDS = 120 + REQUESTS / 20
LIST = "/aggregates?domain=Note&pageSize=20&orderBy=-createdAt"


@dataclass
class Gate:
    """One way into a tenant, and the request that opens or closes it."""

    kind: str
    visitor: Any
    org: Any
    request: Any
    # Set after an acknowledgement and cleared before the next request. Never the same object twice.
    state: list | None = None


def note(org):
    return {"domain": "Note", "data": {"owner": str(org.pk)}}


def family(number):
    reseller, agency = organisation(f"Reseller {number}"), organisation(f"Agency {number}")
    managed = organisation(f"Managed {number}", "member", parent=reseller)
    fenced = organisation(f"Fenced {number}", parent=reseller)
    member = managed.url(f"/identities/{managed.member.identity.pk}")
    trust = f"/auth/admin/tenants/{managed.pk}/trust-tenant/{agency.pk}"
    groups = [str(managed.group("Members").pk)]
    return [reseller, agency, managed, fenced], [
        Gate(
            "membership",
            managed.member,
            managed,
            lambda on: ("PATCH", member, {"groupUuids": groups * on}),
        ),
        Gate("grant", agency.admin, managed, lambda on: ("PUT" if on else "DELETE", trust)),
        Gate(
            "barrier",
            reseller.admin,
            fenced,
            lambda on: ("PATCH", fenced.url(), {"selfManaged": not on}),
        ),
    ]


def build():
    families = [family(number) for number in range(FAMILIES)]
    orgs = [org for members, _gates in families for org in members]
    records = {
        o.pk: create_aggregate(actor=OPERATOR, tenant=o.tenant, **note(o)).uuid for o in orgs
    }
    return orgs, [gate for _members, gates in families for gate in gates], records


class Load:
    def __init__(self, servers, orgs, gates, records):
        self.servers, self.orgs, self.gates, self.records = servers, orgs, gates, records
        self.parents = {str(org.pk): org.tenant.parent_id for org in orgs}
        self.seen, self.turns = [], count()
        self.over = threading.Event()
        self.deadline = time.monotonic() + SECONDS

    def call(self, chance, caller, *request, expect):
        response = chance.choice(self.servers).call(caller, *request)
        assert response.status in expect, (request, response.status, response.data[:300])
        self.seen.append("requests")
        return response.json() if response.status in (200, 201) else None

    def owners(self, page):
        assert all(item["data"]["owner"] == item["tenantUuid"] for item in page["items"])
        return {item["tenantUuid"] for item in page["items"]}

    def own_list(self, chance):
        org = chance.choice(self.orgs)
        page = self.call(chance, org.admin, "GET", org.url(LIST), expect=[200])
        assert self.owners(page) == {str(org.pk)}

    def write_and_read(self, chance):
        org = chance.choice(self.orgs)
        made = self.call(chance, org.admin, "POST", org.url("/aggregates"), note(org), expect=[201])
        path = org.url(f"/aggregates/{made['aggregateUuid']}")
        assert self.call(chance, org.admin, "GET", path, expect=[200])["data"] == made["data"]

    def trespass(self, chance):
        org, other = chance.sample([org for org in self.orgs if "Reseller" in org.tenant.name], 2)
        self.call(chance, org.admin, "GET", other.url(LIST), expect=[403])
        theirs = org.url(f"/aggregates/{self.records[other.pk]}")
        self.call(chance, org.admin, "GET", theirs, expect=[404])

    def visit(self, chance, gate=None):
        gate = gate or chance.choice(self.gates)
        before = gate.state
        page = self.call(chance, gate.visitor, "GET", gate.org.url(LIST), expect=[200, 403])
        assert page is None or self.owners(page) == {str(gate.org.pk)}
        self.judge(gate, before, page is not None, gate.kind)

    def subtree(self, chance, gate=None):
        gate = gate or chance.choice([gate for gate in self.gates if gate.kind == "barrier"])
        root, before = gate.org.tenant.parent_id, gate.state
        path = (
            f"/api/tenants/{root}/aggregates?domain=Note&pageSize=20&orderBy=createdAt&mode=subtree"
        )
        owners = self.owners(self.call(chance, gate.visitor, "GET", path, expect=[200]))
        assert all(owner == str(root) or self.parents[owner] == root for owner in owners)
        self.judge(gate, before, str(gate.org.pk) in owners, "subtree")

    def judge(self, gate, before, got_in, label):
        if before is not None and gate.state is before:
            assert got_in == before[0], f"{label} of {gate.org.tenant}"
            self.seen.append(f"{label} {'open' if got_in else 'closed'}")

    def client(self, seed):
        chance = random.Random(seed)
        mix = [self.own_list, self.write_and_read, self.trespass, self.subtree, *[self.visit] * 3]
        try:
            while not self.over.is_set() and next(self.turns) < REQUESTS:
                assert time.monotonic() < self.deadline, "out of time"
                chance.choice(mix)(chance)
        finally:
            self.over.set()

    def gatekeeper(self):
        """It looks through each gate the moment that its change is acknowledged."""
        chance = random.Random(0)
        try:
            for gate in cycle(self.gates):
                is_open = not (gate.state and gate.state[0])
                gate.state = None
                self.call(chance, gate.org.admin, *gate.request(is_open), expect=[200, 204])
                gate.state = [is_open]
                self.seen.append("changes")
                self.visit(chance, gate)
                if gate.kind == "barrier":
                    self.subtree(chance, gate)
                if self.over.is_set() and self.seen.count("changes") >= 2 * len(self.gates):
                    return
        finally:
            self.over.set()


@pytest.fixture(scope="module")
def site(tmp_path_factory, postgres_bin, django_db_setup, django_db_blocker):
    folder = tmp_path_factory.mktemp("load")
    with ExitStack() as stack:
        primary, replica = stack.enter_context(primary_and_replica(folder, postgres_bin))
        pool = stack.enter_context(pooler(primary.server, connections=3))
        environment = {
            "DATABASE_URL": f"postgresql://{ROLE}@:{PORT}/{DATABASE}?host={pool}&{NO_CURSORS}",
            "DATABASE_REPLICA_URL": replica.url(),
        }
        servers = [stack.enter_context(WebServer(folder, **environment)) for _ in range(2)]
        copy_database(postgres_bin, conninfo(connection.settings_dict["NAME"]), primary.url())
        with django_db_blocker.unblock(), connected(**primary.settings):
            call_command("createcachetable", "tenantry_cache")
            world = build()
        yield SimpleNamespace(servers=servers, replica=replica, world=world)


def test_rates_are_counted_across_processes(site):
    servers, org = cycle(site.servers), site.world[0][0]

    def refused_after(request):
        return next(n for n in range(200) if request(next(servers)))

    def bad_token(server):
        return server.call(SimpleNamespace(token="wrong"), "GET", org.url()).status == 429

    def invitation(server):
        sent = server.call(org.admin, "POST", org.url("/invitations"), {"email": "a@example.test"})
        if sent.status == 201:
            server.call(
                org.admin, "DELETE", org.url(f"/invitations/{sent.json()['invitationUuid']}")
            )
        return sent.status == 429

    def sign_in(server):
        fields = {"login": org.admin.email, "password": "wrong"}
        page = server.call(None, "POST", "/accounts/login/", fields=fields, headers=CSRF)
        return b"Too many failed login attempts" in page.data

    assert refused_after(bad_token) == RATES["failed-token"][0]
    assert refused_after(invitation) == RATES["invitation-mail"][0]
    assert refused_after(sign_in) == 5  # allauth's, for one account


def test_no_foreign_row_no_error_and_no_access_after_a_revocation(site, capsys):
    load = Load(site.servers, *site.world)
    with ThreadPoolExecutor(CLIENTS + 1) as threads:
        running = [threads.submit(load.client, seed) for seed in range(1, CLIENTS + 1)]
        for each in [threads.submit(load.gatekeeper), *running]:
            each.result()
    assert not any('"ERROR"' in server.log.read_text() for server in site.servers)

    # A session reports its counts as it ends.
    sessions = f"pg_stat_activity WHERE usename = '{ROLE}'"
    site.replica.as_superuser(f"SELECT count(pg_terminate_backend(pid, 10000)) FROM {sessions}")
    scans = "SELECT sum(seq_scan + idx_scan) FROM pg_stat_user_tables WHERE relname ~ '{}'"
    assert site.replica.as_superuser(scans.format("aggregate")) > 0
    assert site.replica.as_superuser(scans.format("identities_|trust_")) == 0

    counts = Counter(load.seen)
    assert counts["requests"] >= REQUESTS
    for way in ("membership", "grant", "barrier", "subtree"):
        assert counts[f"{way} open"]
        assert counts[f"{way} closed"]
    if "TENANTRY_TEST_REQUESTS" in os.environ:
        with capsys.disabled():
            print(f"\n{len(load.orgs)} tenants:", dict(sorted(counts.items())))
