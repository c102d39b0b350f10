"""The two locks of a write, which are always taken in this order.

First comes the access lock, which is one advisory lock for the whole installation. Most changes
hold it shared. A change that can close a way into another tenant holds it exclusively, so that no
other change gets in through that way meanwhile.

Then comes the tenant's own row, so that the changes to one tenant run one after another.
"""

from enum import Enum, auto

from django.db import connection

from ..isolation.scopes import TenantRef, uuid_of

ACCESS_LOCK = 7310589519413408377  # the tree's triggers take it too


# A change that waits for the exclusive lock holds up every change that comes after it. So it gives
# up its place in the queue four times a second, in case a long import has the lock. After half a
# minute it keeps its place, because a revocation must not wait for ever.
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
    NONE = auto()  # for business data, where the row locks are enough
    TENANT = auto()  # the access lock, shared, and the tenant's row
    CLOSING = auto()  # the access lock, exclusively: for a change that can take access away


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
