"""`authorize`, the log entries that an outsider's visit leaves, and which events one may read."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS, connection, transaction
from django.db.models import OuterRef, QuerySet, Subquery
from django.db.models.expressions import RawSQL
from django.db.models.functions import Coalesce
from django.utils import timezone

from .. import SYSTEM_TENANT_UUID
from ..core.request_ids import request_id, request_id_context
from ..events.log import append
from ..isolation.scopes import TenantRef, unscoped
from ..models import Event, Tenant
from .actors import ActorRef, actor_of
from .attribution import new_event
from .decisions import Decision, Rows, Standing, Workspaces
from .rules import standing
from .ways import Rule

ENTRY_EVENT = "TenantEnteredEvent"
ENTRY_INTERVAL = timedelta(minutes=15)
_VISITOR_RULES = (Rule.SYSTEM, Rule.TRUST)


def authorize(
    actor: ActorRef,
    permission: str,
    tenant: TenantRef,
    *,
    subtree: bool = False,
    workspace: Workspaces = None,
) -> Decision:
    """Require one permission in a tenant, and return the `Decision` that allows it.

    `actor` is an `Actor`, a request or a user. Enter the decision's `scope` to act on it. With
    `subtree`, the permission must hold over the tenant's sub-tenants too. With `workspace`, holding
    it in that workspace is enough. A visit by a system administrator or a delegate is written to
    the tenant's log.

    Raises `Forbidden` on a denial, and `Unauthenticated` if nobody is signed in. A tenant that does
    not exist is a denial too, except that a system administrator gets `NotFound`.
    """
    found = standing(actor_of(actor), tenant)
    decision = found.require(permission, subtree=subtree, workspace=workspace)
    note_entry(decision)
    note_shown(decision, None)
    return decision


def note_entry(decision: Decision) -> None:
    """Write to the tenant's log that a system administrator or a delegate has visited it.

    `authorize` does this for you. Call it after `Standing.require` or `Standing.decide`, before you
    show what the decision allowed. One actor leaves at most one entry in 15 minutes.
    """
    note_entries([decision])


def note_entries(decisions: Iterable[Decision]) -> None:
    """Do as `note_entry` for one actor's decisions on one permission in many tenants."""
    by_way = defaultdict(list)
    for decision in decisions:
        decision.log()
        at_home = decision.subject_tenant_uuid == decision.tenant_uuid and not decision.subtree
        if decision.rule in _VISITOR_RULES and not at_home:
            by_way[decision.rule, decision.subject_tenant_uuid].append(decision)
    for alike in by_way.values():
        _append_entries(alike[0], [decision.tenant_uuid for decision in alike])


def note_shown(decision: Decision | None, rows: Iterable[object] | None) -> None:
    """After a read of a subtree, do as `note_entry` in each sub-tenant that owns one of the rows.

    If `rows` is None, or a row does not tell its tenant, every tenant in reach gets an entry.
    """
    if decision is None or not decision.subtree or decision.rule not in _VISITOR_RULES:
        return
    if decision.permission.name == "Tenant.Get":
        return  # the tree itself, which shows nothing inside a tenant
    if isinstance(rows, QuerySet):
        with decision.scope:
            rows = list(rows.order_by().values_list("tenant_id", named=True).distinct())
    owners = {None} if rows is None else set(map(_owner, rows))
    if None in owners:
        reach = [decision.tenant_uuid, str(decision.barriers), list(decision.statuses)]
        _append_entries(decision, RawSQL("SELECT tenantry_reach(%s, %s, %s)", reach))
    elif below := owners - {decision.tenant_uuid}:
        _append_entries(decision, below)


def note_if_unrecorded(decision: Decision) -> None:
    """Note a visit for a write that changed nothing: it has no event, yet it shows the row."""
    if decision.rule in _VISITOR_RULES:
        with decision.scope:
            latest = Event.objects.using(DEFAULT_DB_ALIAS).order_by("-id")[:100]
            recorded = request_id() in latest.values_list("request_id", flat=True)
        if not recorded:
            note_entry(decision)


def readable(rows: Rows, reader: Standing) -> Rows:
    """Filter a queryset of events, or of copies of them, to those that the reader may see.

    Some events in the system tenant's log are for system administrators only.
    """
    if reader.is_system or reader.tenant_uuid != SYSTEM_TENANT_UUID:
        return rows
    return rows.exclude(rows.model.for_system_administrators())


def _owner(row: object) -> UUID | None:
    return row.pk if isinstance(row, Tenant) else getattr(row, "tenant_id", None)


def _append_entries(decision: Decision, tenants: Any) -> None:
    """Append the entries that are due. `tenants` is whatever an `in` lookup takes.

    The number of statements does not grow with the number of tenants.
    """
    actor, long_ago = decision.actor, timezone.now() - ENTRY_INTERVAL
    # One step back along `event_by_type` for each tenant: the range leaves the planner no other
    # index, and NOT EXISTS would be planned as a join of every tenant with every recent entry.
    entries = Event.objects.filter(tenant=OuterRef("pk"), type__range=(ENTRY_EVENT, ENTRY_EVENT))
    own = entries.filter(actor_uuid=actor.uuid, rule=decision.rule or "").order_by("-type", "-id")
    last_visit = Coalesce(Subquery(own.values("created_at")[:1]), long_ago)
    due = Tenant.objects.using(DEFAULT_DB_ALIAS).alias(last_visit=last_visit)
    due = due.filter(pk__in=tenants, last_visit__lte=long_ago)
    data = {"permission": decision.permission.name, "subtree": decision.subtree}
    with unscoped(reason="one read may have shown the rows of many tenants"):
        if not due.exists():
            return
        with request_id_context(), transaction.atomic():
            _lock_actor(decision)
            uuids = due.values_list("pk", flat=True)
            append([new_event(actor, decision.way, uuid, ENTRY_EVENT, data) for uuid in uuids])


def _lock_actor(decision: Decision) -> None:
    """A page opens with several requests at once, and they should leave one entry."""
    with connection.cursor() as cursor:
        key = f"entry:{decision.actor.uuid}"
        cursor.execute("SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))", [key])
