"""`change()`: the transaction in which a service locks, authorises, saves and records."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.utils import IntegrityError
from django.utils.translation import gettext as _
from psycopg.errors import UniqueViolation

from ..access import Actor, Rule, Standing, Way, Workspaces, standing
from ..access.attribution import new_event
from ..core.request_ids import request_id_context
from ..errors import Conflict, Duplicate
from ..events.log import append, hide_actor
from ..isolation.scopes import TenantRef, tenant_scope, uuid_of
from ..models import Event, Origin, Tenant
from .locks import Lock, take_lock


@dataclass
class Change:
    """One authorised write in progress. Signal handlers record their own events through it."""

    actor: Actor
    tenant: Tenant
    standing: Standing
    way: Way | None
    # If set, other tenants' logs name this tenant in the actor's place.
    shown_as: Tenant | None = None

    @property
    def by_system(self) -> bool:
        return self.standing.is_system

    @property
    def ways(self) -> list[Way]:
        """The way that allowed the change, and any other that it has granted from."""
        return [way for way in (self.way, *self.standing.drawn_on) if way]

    @property
    def outsider_uuid(self) -> UUID | None:
        """The ancestor or trusted tenant that the actor came from, or None for an insider.

        A service identity that such an outsider made counts as coming from there too.
        """
        for way in self.ways:
            if way.rule in (Rule.ANCESTOR, Rule.TRUST):
                return way.subject_uuid
        if self.actor.identity_uuid is None:
            return None
        origins = Origin.objects.of_service(self.actor.identity_uuid, self.actor.token_uuid)
        outside = origins.filter(rule__in=(Rule.ANCESTOR, Rule.TRUST))
        return outside.values_list("subject", flat=True).first()

    def event(self, tenant: TenantRef, type: str, data: dict[str, Any]) -> Event:
        """An unsaved event, for `events.append` to write with others."""
        event = new_event(self.actor, self.way, uuid_of(tenant), type, data)
        if self.shown_as is None or event.tenant_id == self.tenant.pk:
            return event
        event.subject_tenant_uuid, event.rule = self.shown_as.pk, Rule.MEMBER
        return hide_actor(event, self.shown_as.name)

    def record(self, type: str, data: dict[str, Any], *, also: Iterable[TenantRef] = ()) -> None:
        """Append an event to this tenant's log, and to those of the others it concerns."""
        uuids = dict.fromkeys([self.tenant.pk, *map(uuid_of, also)])
        append([self.event(uuid, type, data) for uuid in uuids])


_current: ContextVar[Change | None] = ContextVar("tenantry_change", default=None)


def current_change() -> Change | None:
    """The write in progress, for code that cannot be passed it, such as a model's `save()`."""
    return _current.get()


@contextmanager
def change(
    actor: Actor,
    permission: str | None,
    tenant: TenantRef,
    *,
    lock: Lock = Lock.TENANT,
    lock_tenant: TenantRef | None = None,
    workspace: Workspaces = None,
    even_if_deleted: bool = False,
) -> Iterator[Change]:
    """Open a transaction, take the lock, check the permission, and enter the tenant's scope.

    If `permission` is None, the caller must itself check that the actor acts on its own behalf. A
    write that concerns two tenants, such as joining a bridge, names in `lock_tenant` the one that
    both sides lock.
    """
    with request_id_context(), _duplicates_refused(), transaction.atomic():
        if permission and lock == Lock.CLOSING:
            # Someone who will be refused anyway does not get to hold up the installation.
            standing(actor, tenant).require(permission, workspace=workspace)
        take_lock(lock, lock_tenant or tenant)
        found = standing(actor, tenant)
        way = None
        if permission:
            decision = found.require(permission, workspace=workspace)
            decision.log()
            way = decision.way
        if found.tenant is None:
            found.require_entry()
        assert found.tenant
        if permission and found.tenant.is_deleted and not even_if_deleted:
            raise Conflict(_("This tenant is deleted. Restore it first."), code="tenant-deleted")
        begun = Change(actor, found.tenant, found, way)
        token = _current.set(begun)
        try:
            with tenant_scope(found.tenant):
                yield begun
        finally:
            _current.reset(token)


@contextmanager
def _duplicates_refused() -> Iterator[None]:
    """Raise `Duplicate` for a clash that a service cannot see: another tenant's UUID, or a race."""
    try:
        yield
    except IntegrityError as error:
        if not isinstance(cause := error.__cause__, UniqueViolation):
            raise
        constraint = cause.diag.constraint_name or ""
        if constraint.endswith("_name_is_unique"):
            raise Duplicate(_("This name is taken."), code="name-taken", field="name") from error
        if constraint.endswith("_pkey"):
            raise Duplicate(_("This UUID is already in use.")) from error
        raise Duplicate(_("This already exists.")) from error
