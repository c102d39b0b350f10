"""Checks permissions on records. A record in the domain Invoice needs `Invoice.Get` and so on."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from ..access import ANY_WORKSPACE, Decision, Standing, Way, registered_permissions
from ..access.permissions import BUSINESS, is_business
from ..errors import NotFound
from ..isolation import tenant_scope
from ..services.records import domain_of, has_workspace, workspace_of
from .domain_names import check_domain_name, is_reserved
from .models import Aggregate, AggregateModel, aggregate_models
from .models.base import NO_ROWS
from .models.recording import locked, unfiltered_rows


@dataclass
class ActionAccess:
    """The actor's access for one action, such as List, across the domains of all records."""

    standing: Standing
    action: str
    subtree: bool = False

    @cached_property
    def decisions(self) -> dict[str, Decision]:
        """A decision for each domain that a permission names. `Data` stands for all others."""
        named = {
            p.domain
            for p in registered_permissions()
            if p.decide or p.from_above or not p.delegable
        }
        named.update(_domains_named_by(self.standing.ways))
        domains = sorted(d for d in named if is_business(d) and not is_reserved(d))
        return {domain: self.in_domain(domain) for domain in (BUSINESS, *domains)}

    def __bool__(self) -> bool:
        return any(self.decisions.values())

    def require(self) -> Decision:
        """Refuse an actor who holds the action in no domain."""
        for decision in self.decisions.values():
            if decision:
                return decision
        return self.standing.require(f"{BUSINESS}.{self.action}", subtree=self.subtree)

    def require_in(self, domain: str) -> None:
        permission = f"{check_domain_name(domain)}.{self.action}"
        self.standing.require(permission, subtree=self.subtree, workspace=ANY_WORKSPACE)

    def filter_for(self, model: type[AggregateModel]) -> Q:
        """A filter for those rows of the model on which the actor holds the action."""
        if model is not Aggregate:
            return _within(self.in_domain(domain_of(model)), model)
        named = {d: decision for d, decision in self.decisions.items() if d != BUSINESS}
        allowed = ~Q(domain__in=list(named)) & _within(self.decisions[BUSINESS], model)
        for domain, decision in named.items():
            allowed |= Q(domain=domain) & _within(decision, model)
        return allowed

    def in_domain(self, domain: str) -> Decision:
        permission = f"{domain}.{self.action}"
        return self.standing.decide(permission, subtree=self.subtree, workspace=ANY_WORKSPACE)


def _domains_named_by(ways: Iterable[Way]) -> Iterator[str]:
    for way in ways:
        for holding in way.holdings:
            yield from (pattern.partition(".")[0] for pattern in holding.permissions)
        yield from _domains_named_by(way.made_through)


def _within(decision: Decision, model: type[AggregateModel]) -> Q:
    if not decision:
        return NO_ROWS
    if decision.workspace_uuids is None:
        return ~NO_ROWS
    return Q(workspace__in=decision.workspace_uuids) if has_workspace(model) else NO_ROWS


def find_record(uuid: UUID, *, lock: bool = False) -> AggregateModel | None:
    """The record with this UUID in the tenant in scope, whatever its model, or None."""
    for model in aggregate_models():
        # Read from the primary, since the row decides which permission is asked for.
        rows: QuerySet[AggregateModel] = model._default_manager.using(DEFAULT_DB_ALIAS).filter(
            uuid=uuid
        )
        if lock:
            rows = unfiltered_rows(model).filter(pk__in=rows.values("pk"))
        if found := locked(rows) if lock else rows[:1]:
            return found[0]
    return None


def decide(standing: Standing, action: str, record: AggregateModel) -> Decision:
    return standing.decide(f"{record.aggregate_domain}.{action}", workspace=workspace_of(record))


def may_see(standing: Standing, record: AggregateModel) -> bool:
    """Whether the actor may see the record's content. A list shows it too, so List is enough."""
    return any(decide(standing, action, record) for action in ("Get", "List"))


def authorize_record(
    standing: Standing, action: str, uuid: UUID, *, lock: bool = False
) -> tuple[AggregateModel, Decision]:
    """Return a record and the decision that allows the action on it, or raise."""
    ActionAccess(standing, action).require()
    with tenant_scope(standing.tenant_uuid):
        record = find_record(uuid, lock=lock)
    if record:
        standing.require(f"{record.aggregate_domain}.{action}", workspace=ANY_WORKSPACE)
        # One outside the actor's workspaces reads as missing, as it does in lists.
        if decision := decide(standing, action, record):
            return record, decision
    raise NotFound(_("There is no such record in this tenant."))
