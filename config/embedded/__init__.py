"""The PostgreSQL server that runs when no ``DATABASE_URL`` is given.

Every process that uses it holds a shared lock (``server``). The first one starts a ``daemon``,
which runs PostgreSQL until it can take that lock for itself. The kernel drops a dead process's
locks, so the server stops after its last user however that user ended.

Only the standard library is imported here, to keep the daemon small and quick to start.
"""

ROLE = "tenantry"
DATABASE = "tenantry"
SUPERUSER = "postgres"
PORT = 5432


class ServerError(Exception):
    """The server cannot run. The message is one line, written for the operator."""
