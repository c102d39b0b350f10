from datetime import timedelta
from typing import Any

from django.db import DEFAULT_DB_ALIAS, transaction
from django.utils import timezone

from ..events import append, new_event
from ..isolation.scopes import TenantRef, tenant_scope
from ..models import Event
from .actors import actor_of
from .decisions import Decision, Workspaces
from .rules import standing
from .ways import Rule

ENTRY_EVENT = "TenantEnteredEvent"
ENTRY_INTERVAL = timedelta(minutes=15)


def authorize(
    actor: Any,
    permission: str,
    tenant: TenantRef,
    *,
    subtree: bool = False,
    workspace: Workspaces = None,
) -> Decision:
    """Allow a request, user or actor one permission in a tenant, or raise Forbidden.

    Enter the answer's `scope` to act on it.
    """
    found = standing(actor_of(actor), tenant)
    decision = found.require(permission, subtree=subtree, workspace=workspace)
    note_entry(decision)
    return decision


def note_entry(decision: Decision) -> None:
    """Show the tenant that a system administrator or a delegate has been in."""
    decision.log()
    way, actor = decision.way, decision.actor
    if way is None or way.rule not in (Rule.SYSTEM, Rule.TRUST):
        return
    if way.subject_uuid == decision.tenant_uuid and not decision.subtree:
        return
    recent = Event.objects.using(DEFAULT_DB_ALIAS).filter(
        type=ENTRY_EVENT,
        actor_uuid=actor.uuid,
        rule=way.rule,
        created_at__gt=timezone.now() - ENTRY_INTERVAL,
    )
    with tenant_scope(decision.tenant_uuid):
        if recent.exists():
            return
        with transaction.atomic():
            _take_turn(decision)
            if not recent.exists():
                data = {"permission": decision.permission.name, "subtree": decision.subtree}
                append([new_event(actor, way, decision.tenant_uuid, ENTRY_EVENT, data)])


def _take_turn(decision: Decision) -> None:
    """A page opens with several requests at once, and they should leave one entry."""
    with transaction.get_connection().cursor() as cursor:
        key = f"entry:{decision.tenant_uuid}:{decision.actor.uuid}"
        cursor.execute("SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))", [key])
