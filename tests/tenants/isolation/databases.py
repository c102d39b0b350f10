"""Databases besides the test database, for tests that need real commits and no flush."""

import os
import subprocess
from contextlib import contextmanager
from uuid import uuid4

import psycopg
from django.contrib.contenttypes.models import ContentType
from django.db import connection, connections
from psycopg.conninfo import make_conninfo

EVERY_TENANT = {"PGOPTIONS": "-c app.tenant_uuid=*"}


def conninfo(name):
    params = connection.get_connection_params()
    keys = ("host", "port", "user", "password")
    return make_conninfo(dbname=name, **{key: str(params[key]) for key in keys if key in params})


@contextmanager
def database(template="template0"):
    name = f"test_isolation_{uuid4().hex}"
    with psycopg.connect(conninfo("postgres"), autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        try:
            yield name
        finally:
            # WITH (FORCE) is refused to an ordinary role while autovacuum is in the database.
            own = "pg_stat_activity WHERE datname = %s AND usename = current_user"
            server.execute(f"SELECT pg_terminate_backend(pid, 10000) FROM {own}", [name])
            server.execute(f"DROP DATABASE {name}")


@contextmanager
def connected(**overrides):
    """Point the default alias elsewhere, in this thread and in any that it starts."""
    usual, usual_settings = connections["default"], connections.settings["default"]
    options = {**usual_settings["OPTIONS"], **overrides.pop("OPTIONS", {})}
    connections.settings["default"] = {
        **usual_settings,
        "CONN_MAX_AGE": 0,
        "OPTIONS": options,
        **overrides,
    }
    connections["default"] = other = connections.create_connection("default")
    ContentType.objects.clear_cache()
    try:
        yield other
    finally:
        other.close()
        other.close_pool()
        connections["default"], connections.settings["default"] = usual, usual_settings
        ContentType.objects.clear_cache()


def run(program, *arguments, env=None, stdin=None):
    return subprocess.run(
        [program, *arguments], input=stdin, capture_output=True, env={**os.environ, **(env or {})}
    )


def copy_database(postgres_bin, source, target):
    """Back up and restore with the commands that docs/operators/database-tools.md gives."""
    dump = run(
        postgres_bin / "pg_dump",
        *("--enable-row-security", "--format=custom", source),
        env=EVERY_TENANT,
    )
    assert dump.returncode == 0, dump.stderr
    restore = run(
        postgres_bin / "pg_restore",
        *("--single-transaction", "--no-owner", "--dbname", target),
        env=EVERY_TENANT,
        stdin=dump.stdout,
    )
    assert restore.returncode == 0, restore.stderr
