"""The SQL that makes the role, run as the docs and deploy/ give it."""

import re
from uuid import uuid4

import psycopg
import pytest

from ..tenants.isolation.databases import run
from .deployment import ROOT

SCRIPTS = {"role.sql": (ROOT / "deploy/role.sql").read_text()} | {
    page.relative_to(ROOT / "docs").as_posix(): block
    for page in sorted((ROOT / "docs").rglob("*.md"))
    for block in re.findall(r"```sql\n(.*?)```", page.read_text(), re.S)
    if "CREATE ROLE" in block
}


@pytest.mark.parametrize("powers", ["CREATEDB CREATEROLE", "SUPERUSER"])
@pytest.mark.parametrize("source", sorted({"operators/deployment.md", *SCRIPTS}))
def test_an_administrator_makes_an_ordinary_owner(superuser_url, postgres_bin, source, powers):
    name = f"test_role_{uuid4().hex}"
    script = re.sub(r"\b(tenantry|myapp|app)\b", name, SCRIPTS[source])
    with psycopg.connect(superuser_url, autocommit=True) as server:
        server.execute(f"CREATE ROLE {name}_admin {powers}")
        try:
            made = run(
                postgres_bin / "psql",
                *("--no-psqlrc", "--set=ON_ERROR_STOP=1", superuser_url),
                stdin=f"SET SESSION AUTHORIZATION {name}_admin;\n{script}".encode(),
                env={"DATABASE_PASSWORD": "it's secret"},
            )

            assert made.returncode == 0, made.stderr
            with psycopg.connect(superuser_url, dbname=name) as database:
                assert database.execute(
                    "SELECT rolname, rolsuper OR rolbypassrls, rolpassword IS NOT NULL,"
                    " has_schema_privilege(datdba, 'public', 'CREATE') FROM pg_database"
                    " JOIN pg_authid ON pg_authid.oid = datdba WHERE datname = current_database()"
                ).fetchone() == (name, False, True, True)
        finally:
            server.execute(f"DROP DATABASE IF EXISTS {name}")
            server.execute(f"DROP ROLE IF EXISTS {name}")
            server.execute(f"DROP ROLE {name}_admin")
