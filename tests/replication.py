"""A primary and a streaming replica of it, both PostgreSQL servers of the test's own."""

import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from urllib.parse import quote

import psycopg

from config import embedded
from config.embedded.server import Server

from .tenants.isolation.databases import run


@dataclass
class Node:
    server: Server
    host: str

    def url(self, role=embedded.ROLE):
        return f"postgresql://{role}@:{embedded.PORT}/{embedded.DATABASE}?host={quote(self.host)}"

    @property
    def settings(self):
        """What to change in an entry of DATABASES to reach it."""
        place = {"HOST": self.host, "PORT": embedded.PORT, "NAME": embedded.DATABASE}
        return {**place, "USER": embedded.ROLE, "PASSWORD": ""}

    def as_superuser(self, statement):
        with psycopg.connect(self.url(embedded.SUPERUSER), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchone()[0] if cursor.description else None

    @contextmanager
    def paused(self):
        """Inside, the replica answers from where it stood."""
        self.as_superuser("SELECT pg_wal_replay_pause()")
        try:
            while self.as_superuser("SELECT pg_get_wal_replay_pause_state()") != "paused":
                time.sleep(0.005)
            yield
        finally:
            self.as_superuser("SELECT pg_wal_replay_resume()")


@contextmanager
def primary_and_replica(folder, postgres_bin):
    with ExitStack() as stack:

        def start(server):
            stack.callback(server.leave)
            return Node(server, server.join())

        first, second = (Server(folder / n, binaries=postgres_bin, disposable=True) for n in "ab")
        primary = start(first)
        # The socket is open only to the user that both servers run as.
        with (first.paths.cluster / "pg_hba.conf").open("a") as rules:
            rules.write(f"local replication {embedded.SUPERUSER} trust\n")
        primary.as_superuser("ALTER SYSTEM SET wal_writer_delay = '1ms'")
        primary.as_superuser(f"ALTER ROLE {embedded.ROLE} SET synchronous_commit = on")
        primary.as_superuser("SELECT pg_reload_conf()")
        second.paths.folder.mkdir(mode=0o700)
        copied = run(
            postgres_bin / "pg_basebackup",
            *("--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--no-manifest"),
            *("--dbname", primary.url(embedded.SUPERUSER), "--pgdata", second.paths.cluster),
        )
        assert copied.returncode == 0, copied.stderr
        yield primary, start(second)
