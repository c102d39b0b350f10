"""What docs/operators/deployment.md says of pg_stat_statements, against the extension itself."""

import re
from uuid import uuid4

import psycopg
import pytest

from config.embedded.server import Server
from tenants.isolation import tenant_scope

from ..host import guide
from ..replication import Node
from ..tenants.isolation.databases import connected

pytestmark = pytest.mark.servers

[ADVICE] = re.findall(
    r"```ini\n(.*?)```", guide.sections("operators/deployment.md")["pg_stat_statements"], re.S
)
ENTRIES = """
    SELECT count(*) FILTER (WHERE query LIKE 'SET LOCAL%'),
           array_agg(calls) FILTER (WHERE query LIKE '%AS asked%')
    FROM pg_stat_statements WHERE userid = 'tenantry'::regrole
"""


@pytest.mark.parametrize("advised", [False, True])
def test_tenants_share_one_entry_with_the_advised_setting(
    tmp_path, postgres_bin, django_db_blocker, advised
):
    server = Server(tmp_path / "postgres", binaries=postgres_bin)
    server.join(), server.leave()
    with (server.paths.cluster / "postgresql.conf").open("a") as file:
        file.write(f"shared_preload_libraries = pg_stat_statements\n{ADVICE if advised else ''}")
    node = Node(server, server.join())
    try:
        node.as_superuser("CREATE EXTENSION pg_stat_statements")
        with django_db_blocker.unblock(), connected(**node.settings) as connection:
            for _ in range(30):
                with tenant_scope(uuid4()), connection.cursor() as cursor:
                    cursor.execute("SELECT %s AS asked", [1])

        with psycopg.connect(node.url("postgres")) as database:
            usual = 30 if database.info.server_version < 180_000 else 1
            assert database.execute(ENTRIES).fetchone() == (0 if advised else usual, [30])
    finally:
        server.leave()
