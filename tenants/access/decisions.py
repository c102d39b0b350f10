"""From an actor's ways into a tenant to a yes or a no. Nothing here touches the database."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, TypeVar
from uuid import UUID

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from .. import SYSTEM_TENANT_UUID
from ..core.request_ids import request_id
from ..errors import Forbidden, NotFound
from ..isolation.scopes import LIVE_STATUSES, Barriers, Scope, subtree_scope, tenant_scope
from ..models import Tenant
from .actors import Actor
from .permissions import Kind, Permission, covers, is_business, permission_named
from .ways import Holding, Rule, Way

Rows = TypeVar("Rows", bound=QuerySet[Any])

logger = logging.getLogger("tenantry.access")

_BARRIERS = {Kind.METADATA: Barriers.BRIDGES, Kind.AUDIT: Barriers.AUDIT}
_HELD_IN_WORKSPACES = ("Workspace.List", "Workspace.Get")


class _AnyWorkspace(Enum):
    WORKSPACE = "any"


# Asks whether the actor holds a permission anywhere in the tenant; the caller must then keep to
# Decision.workspace_uuids.
ANY_WORKSPACE = _AnyWorkspace.WORKSPACE
Workspaces = UUID | _AnyWorkspace | None


@dataclass(frozen=True, kw_only=True)
class Decision:
    """The answer for one permission in one tenant. It is true if the permission is allowed.

    `way` is the way in that allows it, and `reasons` explain the answer. If `workspace_uuids` is
    not None, the permission holds only in those workspaces.
    """

    actor: Actor
    tenant_uuid: UUID
    permission: Permission
    way: Way | None = None
    tenant: Tenant | None = None
    subtree: bool = False
    statuses: tuple[str, ...] = LIVE_STATUSES
    workspace_uuids: frozenset[UUID] | None = None  # None: the whole tenant
    reasons: tuple[str, ...] = ()
    tried_from: UUID | None = None  # of a denial: the subject tenant of the first way in, if any

    def __bool__(self) -> bool:
        return self.allowed

    @property
    def allowed(self) -> bool:
        return self.way is not None

    @property
    def rule(self) -> Rule | None:
        """The rule that allows the permission, or None for a denial."""
        return self.way.rule if self.way else None

    @property
    def subject_tenant_uuid(self) -> UUID | None:
        """The tenant that the actor comes from, or None for a denial."""
        return self.way.subject_uuid if self.way else None

    @property
    def barriers(self) -> Barriers:
        """Which barriers stop this decision on its way down the subtree."""
        if self.rule == Rule.SYSTEM:
            return Barriers.NONE
        if self.permission.kind == Kind.METADATA and self.tenant_uuid != SYSTEM_TENANT_UUID:
            return Barriers.NONE  # only the root has bridges below it, and looking for them is slow
        return _BARRIERS.get(self.permission.kind, Barriers.ALL)

    @property
    def scope(self) -> Scope:
        """The scope to enter in order to act on this decision. A denial raises `Forbidden`."""
        if self.tenant is None:
            raise self.refusal()
        if self.subtree:
            return subtree_scope(self.tenant, barriers=self.barriers, statuses=self.statuses)
        return tenant_scope(self.tenant)

    def only(self, statuses: Iterable[str]) -> "Decision":
        """The same decision over those tenants of the subtree that have one of the statuses."""
        return replace(self, statuses=tuple(s for s in self.statuses if s in statuses))

    def keep_to_workspaces(self, rows: Rows) -> Rows:
        """Those rows of a queryset that lie in the workspaces which the decision covers."""
        if self.workspace_uuids is None:
            return rows
        return rows.filter(workspace__in=self.workspace_uuids)

    def refusal(self) -> Forbidden:
        """Return the error for a denial. It reads the same whether or not the tenant exists."""
        if self.subtree:
            message = _("You do not have the permission %s over this tenant's subtree.")
        else:
            message = _("You do not have the permission %s in this tenant.")
        return Forbidden(message % self.permission.name)

    def log(self) -> None:
        """Write a denial, or a decision under the system or trust rule, to the structured log."""
        if self.rule in (Rule.MEMBER, Rule.ANCESTOR):
            return
        actor = self.actor
        subject = self.subject_tenant_uuid or self.tried_from or actor.bound_tenant_uuid
        fields = {
            "allowed": self.allowed,
            "permission": self.permission.name,
            "rule": self.rule,
            "accountUuid": actor.account_uuid,
            "identityUuid": self.way.identity_uuid if self.way else actor.identity_uuid,
            "subjectTenantUuid": subject,
            "contextTenantUuid": self.tenant_uuid,
            "client": actor.client or actor.via,
            "issuer": actor.issuer or None,
            "reasons": self.reasons,
            "requestId": request_id(),
        }
        logger.log(
            logging.INFO if self.allowed else logging.WARNING,
            "%s %s for %s in %s",
            self.permission.name,
            f"allowed by the {self.rule} rule" if self.allowed else "denied",
            actor.uuid or actor.kind,
            self.tenant_uuid,
            extra={"decision": fields},
        )


@dataclass(frozen=True)
class Standing:
    """Every way that an actor has into one tenant, read at one moment.

    Get one from `standing`. Its methods decide any number of permissions without another query.
    `tenant` is None if there is no such tenant.
    """

    actor: Actor
    tenant_uuid: UUID
    tenant: Tenant | None
    ways: tuple[Way, ...]
    # The ways that `require_to_grant` has relied on. What was granted depends on them too.
    drawn_on: list[Way] = field(default_factory=list, compare=False)
    grants_to_delegate: bool = False

    @property
    def open_ways(self) -> list[Way]:
        """The ways that are not closed at present."""
        return [way for way in self.ways if not way.closed()]

    @property
    def ways_inside(self) -> list[Way]:
        """The open ways that no barrier stops. Only these hold anything to pass on."""
        return [way for way in self.open_ways if way.inside]

    @property
    def is_administrator(self) -> bool:
        """Whether the actor is an administrator of the tenant, or stands in for one."""
        return any(way.administrator and way.holdings for way in self.ways_inside)

    @property
    def is_system(self) -> bool:
        """Whether the actor is a system administrator or an operator."""
        return self.way_by(Rule.SYSTEM) is not None

    def way_by(self, rule: Rule) -> Way | None:
        """Return the first open way of that rule, or None."""
        return next((way for way in self.open_ways if way.rule == rule), None)

    def may(self, permission: str, *, subtree: bool = False, workspace: Workspaces = None) -> bool:
        """Return whether the permission is allowed. Nothing is logged."""
        return self.decide(permission, subtree=subtree, workspace=workspace).allowed

    def require(
        self, permission: str, *, subtree: bool = False, workspace: Workspaces = None
    ) -> Decision:
        """Return the allowing `Decision`, or log the denial and raise `Forbidden`."""
        if self.tenant is None and self.is_system:
            raise NotFound(_("There is no such tenant."))
        decision = self.decide(permission, subtree=subtree, workspace=workspace)
        if not decision:
            decision.log()
            raise decision.refusal()
        return decision

    def require_entry(self) -> None:
        """Raise `Forbidden` unless some way leads to the tenant's data.

        Use it for a step that needs no permission. An outsider is told nothing about the tenant.
        """
        if self.tenant is None and self.is_system:
            raise NotFound(_("There is no such tenant."))
        if not self.ways_inside:
            raise self.deny("Tenant.Enter", _("You have no access to this tenant."))

    def decide(
        self, permission: str, *, subtree: bool = False, workspace: Workspaces = None
    ) -> Decision:
        """Return the `Decision` on a permission, allowed or denied. Nothing is logged."""
        wanted = permission_named(permission)
        denial = Decision(
            actor=self.actor, tenant_uuid=self.tenant_uuid, permission=wanted, subtree=subtree
        )
        if self.tenant is None:
            return replace(denial, reasons=("There is no such tenant.",))
        reasons = []
        partial = None
        for way in self.ways:
            label = f"{way.rule} ({way.subject_name})"
            if reason := way.closed() or way.stops(wanted):
                reasons.append(f"{label}: {reason}")
                continue
            held = self._holdings(way, wanted, subtree, workspace)
            if not held:
                reach = " with subtree reach" if subtree or way.rule == Rule.ANCESTOR else ""
                reasons.append(f"{label}: nothing held there gives {wanted.name}{reach}.")
                continue
            given = f"{label}: {held[0].name} gives {wanted.name}."
            allowed = replace(denial, way=way, tenant=self.tenant, reasons=(given,))
            inside = frozenset(h.workspace_uuid for h in held if h.workspace_uuid)
            if any(holding.workspace_uuid is None for holding in held):
                return allowed
            partial = replace(allowed, workspace_uuids=inside)
        why = tuple(reasons) or ("No rule gives a way in.",)
        return partial or replace(denial, reasons=why, tried_from=self._first_subject_uuid)

    @property
    def _first_subject_uuid(self) -> UUID | None:
        return self.ways[0].subject_uuid if self.ways else None

    def _holdings(
        self, way: Way, wanted: Permission, subtree: bool, workspace: Workspaces
    ) -> list[Holding]:
        if wanted.decide and way.rule != Rule.SYSTEM:
            verdict = wanted.decide(self.actor, self.tenant, way)
            # The function has judged this tenant alone, so it cannot speak for a subtree.
            if verdict is False or subtree:
                return []
            if verdict:
                return [Holding("its own rule", (wanted.name,))]
        if not (is_business(wanted.domain) or wanted.name in _HELD_IN_WORKSPACES):
            workspace = None
        return [
            holding
            for holding in way.holdings
            if covers(holding.permissions, wanted.name)
            and (holding.subtree or not subtree)
            and (workspace is ANY_WORKSPACE or holding.workspace_uuid in (None, workspace))
        ]

    @property
    def delegates(self) -> set[UUID]:
        """The accounts that act here by trust, in person or by a service that they made."""
        return {account for way in self.ways for account in way.delegates}

    def toward(self, accounts: Iterable[UUID | None]) -> "Standing":
        """The standing from which to grant to these accounts: no delegate grants to themselves."""
        recipients = set(accounts)
        ways = tuple(way for way in self.ways if recipients.isdisjoint(way.delegates))
        return replace(self, ways=ways, grants_to_delegate=len(ways) < len(self.ways))

    def require_to_grant(
        self,
        patterns: Iterable[str],
        *,
        subtree: bool = False,
        workspace_uuid: UUID | None = None,
    ) -> None:
        """Raise `Forbidden` unless the actor holds each pattern that they want to grant."""
        ways = self.ways_inside
        for pattern in patterns:
            able = (
                way
                for way in ways
                if way.can_pass_on(pattern, subtree=subtree, workspace_uuid=workspace_uuid)
            )
            if (way := next(able, None)) is None:
                if self.grants_to_delegate:
                    message = _("A delegate cannot grant %s to themselves.")
                elif subtree:
                    message = _(
                        "You cannot grant %s over the subtree, as you do not hold it there."
                    )
                else:
                    message = _("You cannot grant %s, as you do not hold it yourself.")
                raise self.deny(pattern, message % pattern, code="exceeds-own-permissions")
            if way not in self.drawn_on:
                self.drawn_on.append(way)

    def deny(self, permission: str, reason: str, *, code: str = "") -> Forbidden:
        """Log a denial that rests on more than a permission, and return the error to raise."""
        Decision(
            actor=self.actor,
            tenant_uuid=self.tenant_uuid,
            permission=Permission(name=permission),
            reasons=(reason,),
            tried_from=self._first_subject_uuid,
        ).log()
        return Forbidden(reason, code=code)
