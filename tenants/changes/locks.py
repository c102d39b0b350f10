"""The two locks of a write, which are always taken in this order.

The access lock is one advisory lock for the installation: a change holds it shared, or exclusively
if it can close a way into another tenant, so nothing slips in through a way that is closing. Then
the tenant's own row, which puts its changes in single file.
"""

from enum import Enum, auto

from django.db import connection

from ..isolation.scopes import TenantRef, uuid_of

ACCESS_LOCK = 7310589519413408377  # the tree's triggers take it too


# Whoever waits for the exclusive lock holds up everyone who comes after. So while a long change
# such as an import has it shared, a closing change goes to the back of the queue four times a
# second. After half a minute it keeps its place, because a revocation must not starve.
_TAKE_CLOSING = f"""DO $$
    DECLARE usual text := current_setting('lock_timeout');
    BEGIN
        FOR turn IN 1..120 LOOP
            BEGIN
                PERFORM set_config('lock_timeout', '250ms', true);
                PERFORM pg_advisory_xact_lock({ACCESS_LOCK});
                PERFORM set_config('lock_timeout', usual, true);
                RETURN;
            EXCEPTION WHEN lock_not_available THEN NULL;
            END;
        END LOOP;
        PERFORM pg_advisory_xact_lock({ACCESS_LOCK});
    END $$"""


class Lock(Enum):
    NONE = auto()  # business data, whose rows are lock enough
    TENANT = auto()
    CLOSING = auto()


def take_lock(lock: Lock, tenant: TenantRef) -> None:
    """Call inside a transaction, before reading what the lock protects."""
    with connection.cursor() as cursor:
        if lock == Lock.CLOSING:
            cursor.execute(_TAKE_CLOSING)
        elif lock == Lock.TENANT:
            cursor.execute(
                "SELECT FROM tenants_tenant WHERE uuid = %s "
                "AND (SELECT pg_advisory_xact_lock_shared(%s)) IS NOT NULL FOR NO KEY UPDATE",
                [uuid_of(tenant), ACCESS_LOCK],
            )
