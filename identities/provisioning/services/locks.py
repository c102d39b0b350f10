"""The locks that apply statements about one tenant, or one subject, one at a time.

A row cannot serve as the lock, because the first statement finds none. Whatever else changes this
app's rows holds the closing lock, which shuts every statement out.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction
from django.utils.translation import gettext as _

from tenants import SYSTEM_TENANT_UUID
from tenants.access import Actor
from tenants.changes.locks import ACCESS_LOCK, Lock, take_lock
from tenants.core.request_ids import request_id_context
from tenants.errors import Unauthenticated

from ..models import ExternalTenant, Provider
from ..statements.types import TenantStatement


@contextmanager
def locked(
    provider: Provider, said: TenantStatement, *, subject: str = "", closing: bool = False
) -> Iterator[tuple[Actor, ExternalTenant]]:
    """Lock the statement's tenant and subject. Yield the provider's actor, and the tenant's row."""
    keys = [f"tenant:{said.external_id}", *([f"subject:{subject}"] if subject else [])]
    with request_id_context(), transaction.atomic():
        with connection.cursor() as cursor:
            if closing:
                take_lock(Lock.CLOSING, SYSTEM_TENANT_UUID)
            else:
                cursor.execute("SELECT pg_advisory_xact_lock_shared(%s)", [ACCESS_LOCK])
            for key in keys:
                lock = "SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))"
                cursor.execute(lock, [f"{provider.pk}:{key}"])
        current = Provider.objects.filter(pk=provider.pk, is_enabled=True).first()
        if current is None:
            raise Unauthenticated(_("This identity provider has been disabled."))
        external, _created = current.tenants.get_or_create(external_id=said.external_id)
        yield Actor.operator(current.name, via=said.via), external
