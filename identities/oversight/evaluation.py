"""Answers other services' AuthZEN questions, with the scope that they must then apply."""

from dataclasses import dataclass, replace
from typing import TypedDict
from uuid import UUID

from django.db import connection
from django.utils.translation import gettext as _

from tenants import SYSTEM_TENANT_UUID
from tenants.access import (
    Actor,
    ActorKind,
    Decision,
    Kind,
    Rule,
    Standing,
    Workspaces,
    note_entry,
    permission_named,
    renewed,
    standing,
)
from tenants.errors import Invalid
from tenants.isolation.scopes import Barriers

from .explanation import find_actors, knows_tenant, standing_seen_by
from .resources import ANY_ID, ResourceScope

MAX_TENANTS_LISTED = 1000


@dataclass(frozen=True, kw_only=True)
class Question:
    kind: ActorKind
    subject_uuid: UUID
    subject_tenant_uuid: UUID | None
    issuer: str
    permission: str
    workspace: Workspaces
    root_uuid: UUID | None
    subtree: bool
    past_barriers: bool
    statuses: tuple[str, ...]
    resource_type: str = ""
    resource_id: str = ANY_ID


class Answer(TypedDict):
    decision: bool
    context: dict[str, object]


class Evaluator:
    """Answers the questions of one request, and reads each standing once."""

    def __init__(self, caller: Actor) -> None:
        self.caller = caller
        self._own: dict[UUID, Standing] = {}
        self._entitled: set[UUID] = set()
        self._others: dict[tuple[object, ...], Standing] = {}
        self._subtrees: dict[tuple[object, ...], list[UUID]] = {}

    def answer(self, question: Question) -> Answer:
        about_itself = (question.kind, question.subject_uuid) == (
            self.caller.kind,
            self.caller.uuid,
        )
        root = question.root_uuid or question.subject_tenant_uuid
        root = root or (self.caller.bound_tenant_uuid if about_itself else None)
        if root is None:
            message = _(
                "Name a tenant in context.tenant_context.root_id or the subject's tenant_id."
            )
            raise Invalid(message)
        permission_named(question.permission)
        if root not in self._own:
            self._own[root] = standing(self.caller, root)
        own = self._own[root]
        decision = _decide(own if about_itself else self._other(own, question), question)
        if decision and not _covers(decision, question, own):
            decision = _denied(decision, "There is no such resource in the scope.")
        if about_itself:
            note_entry(decision)
        else:
            # The caller's word that someone has come is not enough to put it in the tenant's log.
            decision.log()
        if decision:
            return {"decision": True, "context": self._allowing(decision, question, own)}
        if about_itself and not knows_tenant(own):
            return {"decision": False, "context": {"reasons": [decision.refusal().detail]}}
        return {"decision": False, "context": {"reasons": list(decision.reasons)}}

    def _other(self, own: Standing, question: Question) -> Standing:
        if own.tenant_uuid not in self._entitled:
            note_entry(own.require("Access.Evaluate"))
            self._entitled.add(own.tenant_uuid)
        bound = question.subject_tenant_uuid
        key = (own.tenant_uuid, question.kind, question.subject_uuid, question.issuer, bound)
        if key not in self._others:
            client = f"evaluation:{self.caller.uuid}"
            named = find_actors(uuid=question.subject_uuid)
            subjects = [
                replace(each, client=client) for each in named if each.kind == question.kind
            ]
            if question.issuer:
                signed_in = (
                    renewed(replace(each, issuer=question.issuer, bound_tenant_uuid=bound))
                    for each in subjects
                )
                subjects = [each for each in signed_in if each]
            self._others[key] = standing_seen_by(own, subjects)
        return self._others[key]

    def _allowing(self, decision: Decision, question: Question, own: Standing) -> dict[str, object]:
        assert decision.tenant
        root, workspaces = decision.tenant, decision.workspace_uuids
        barriers, statuses = _bounds(decision, question)
        tenants: list[UUID] | None = [root.pk] if statuses else []
        if question.subtree:
            tenants = self._subtree(own, decision, barriers, statuses)
        scope: dict[str, object] = {
            "mode": "subtree" if question.subtree else "root_only",
            "root_id": root.pk,
            "barrier_mode": "none" if question.past_barriers else "all",
            "tenant_status": statuses,
            "tenant_ids": tenants,
            "workspace_ids": None if workspaces is None else sorted(workspaces),
        }
        # Bridges hang from the root, and only a system administrator reaches them from there.
        if question.subtree and root.pk == SYSTEM_TENANT_UUID and barriers == Barriers.BRIDGES:
            scope["exclude_bridges"] = True
        subject_tenant = decision.subject_tenant_uuid
        return {"rule": decision.rule, "subject_tenant_id": subject_tenant, "scope": scope}

    def _subtree(
        self, own: Standing, decision: Decision, barriers: Barriers, statuses: list[str]
    ) -> list[UUID] | None:
        """None if there are too many, or if the caller may not know of them all."""
        if decision.actor != self.caller and not own.is_system:
            shows_bridges = barriers == Barriers.NONE and own.tenant_uuid == SYSTEM_TENANT_UUID
            if shows_bridges or not own.may("Tenant.Get", subtree=True):
                return None
        key = (own.tenant_uuid, barriers, *statuses)
        if key not in self._subtrees:
            with connection.cursor() as cursor:
                cursor.execute(
                    "SELECT * FROM tenantry_reach(%s, %s, %s::text[]) LIMIT %s",
                    [own.tenant_uuid, str(barriers), statuses, MAX_TENANTS_LISTED + 1],
                )
                self._subtrees[key] = sorted(uuid for (uuid,) in cursor.fetchall())
        return self._subtrees[key] if len(self._subtrees[key]) <= MAX_TENANTS_LISTED else None


def _decide(found: Standing, question: Question) -> Decision:
    if home := question.subject_tenant_uuid:
        found = replace(found, ways=tuple(way for way in found.ways if way.starts_in(home)))
    decision = found.decide(
        question.permission, subtree=question.subtree, workspace=question.workspace
    )
    stopped = decision.permission.kind != Kind.METADATA and decision.rule != Rule.SYSTEM
    if decision and question.past_barriers and stopped:
        reason = f"Barriers stop {question.permission}, so barrier_mode cannot be none."
        return _denied(decision, reason)
    return decision


def _denied(decision: Decision, reason: str) -> Decision:
    return replace(decision, way=None, tenant=None, reasons=(reason,))


def _bounds(decision: Decision, question: Question) -> tuple[Barriers, list[str]]:
    assert decision.tenant
    statuses = list(decision.statuses) if question.subtree else [decision.tenant.status]
    statuses = [s for s in statuses if s in question.statuses or not question.statuses]
    return decision.barriers if question.past_barriers else Barriers.ALL, statuses


def _covers(decision: Decision, question: Question, own: Standing) -> bool:
    scope = ResourceScope(decision, own, *_bounds(decision, question))
    return scope.contains(question.resource_type, question.resource_id)
