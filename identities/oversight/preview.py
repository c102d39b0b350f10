"""Who would gain and who would lose access by a change, found by making it and taking it back."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import Count

from tenants.access import Actor, Rule, standings
from tenants.models import Origin, Tenant

from ..models import Identity
from .census import ACROSS, Census, Cohort

MAX_NAMED = 20


@dataclass(frozen=True)
class Party:
    """Those who have one and the same way in."""

    path: str
    rule: Rule
    subject_uuid: UUID
    size: int
    named: list[Identity] = field(default_factory=list)
    # Those of the named who get in by another way, both before the change and after it.
    unaffected: frozenset[UUID] = frozenset()

    @property
    def unnamed(self) -> int:
        return self.size - len(self.named)


@dataclass(frozen=True)
class Shift:
    tenant: Tenant
    gained: list[Party]
    lost: list[Party]
    ended: dict[str, int]  # what outsiders made there and ends, by the label of its model


def preview_access(
    *, actor: Actor, tenants: Iterable[Tenant], act: Callable[[], Any]
) -> list[Shift]:
    """Run `act` and roll it back. It authorises itself, and its refusal is raised here.

    People are named only if the actor could list them before the change. Others are counted.
    """
    with ACROSS:
        before = [Census(tenant) for tenant in tenants]
        made = [_made_by_outsiders(census.tenant) for census in before]
    with transaction.atomic():
        act()
        with ACROSS:
            after = [Census(census.tenant) for census in before]
            left = [_made_by_outsiders(census.tenant) for census in before]
        transaction.set_rollback(True)
    with ACROSS:
        return [_shift(actor, *states) for states in zip(before, after, made, left, strict=True)]


def _shift(
    actor: Actor, before: Census, after: Census, made: dict[str, int], left: dict[str, int]
) -> Shift:
    had, has = ({c.key: c for c in each.cohorts if c.way.inside} for each in (before, after))
    lost = [cohort for key, cohort in had.items() if key not in has]
    gained = [cohort for key, cohort in has.items() if key not in had]
    kept = before.identities([cohort for key, cohort in had.items() if key in has])
    places = {before.tenant.pk, *(uuid for c in lost + gained for uuid in _places(c))}
    found = standings([actor], places)
    listable = {each.tenant_uuid for each in found if each.may("Identity.List")}
    sees_list = any(e.tenant_uuid == before.tenant.pk and e.may("Access.List") for e in found)
    ended = {model: count - left.get(model, 0) for model, count in made.items()}
    return Shift(
        before.tenant,
        _parties(after, gained, kept, lambda c: not listable.isdisjoint(_places(c))),
        _parties(before, lost, kept, lambda c: sees_list or not listable.isdisjoint(_places(c))),
        {model: count for model, count in ended.items() if count > 0},
    )


def _places(cohort: Cohort) -> list[UUID]:
    """The tenants whose lists of people show these."""
    return [cohort.way.subject_uuid, *cohort.example.homes]


def _parties(
    census: Census, cohorts: list[Cohort], kept: Any, visible: Callable[[Cohort], bool]
) -> list[Party]:
    alike: dict[tuple[str, Rule, UUID], list[Cohort]] = defaultdict(list)
    for cohort in cohorts:
        alike[cohort.way.path, cohort.way.rule, cohort.way.subject_uuid].append(cohort)
    parties = []
    for way, members in sorted(alike.items()):
        shown = census.identities([cohort for cohort in members if visible(cohort)])
        named = list(shown.select_related("account").order_by("account__email", "name")[:MAX_NAMED])
        otherwise = kept.filter(account__in=[i.account_id for i in named if i.account_id])
        accounts = set(otherwise.values_list("account", flat=True))
        unaffected = frozenset(i.pk for i in named if i.account_id in accounts)
        parties.append(Party(*way, sum(cohort.size for cohort in members), named, unaffected))
    return parties


def _made_by_outsiders(tenant: Tenant) -> dict[str, int]:
    by_model = Origin.objects.filter(owner=tenant).values_list("model")
    return dict(by_model.annotate(count=Count("object_uuid", distinct=True)))
