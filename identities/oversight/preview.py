"""Finds who would gain and who would lose access by a change, by making it and rolling back."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS, OperationalError, connection, transaction
from django.db.models import Count, Q, QuerySet
from django.utils.translation import gettext as _
from psycopg.errors import QueryCanceled

from tenants.access import Actor, Rule, Standing, standings
from tenants.access.rules import outsiders
from tenants.conf import setting
from tenants.core.rate_limits import limit_rate
from tenants.errors import RateLimited, Unavailable
from tenants.models import Closure, Origin, Tenant
from tenants.models.tree import by_display_name

from ..models import Identity
from .bulk_standings import ALL_TENANTS, Bucket, TenantAccess

MAX_NAMED = 20
MAX_ADMITTED = 100


class PreviewUnavailable(Unavailable):
    """The rehearsal was not made, or not finished. That says nothing against the change itself."""


@dataclass(frozen=True)
class AffectedIdentities:
    """The people, or the services, who have one and the same way in."""

    path: str
    rule: Rule
    subject_uuid: UUID
    kind: str
    size: int
    named: list[Identity]
    # Those of the named who get in by another way, both before the change and after it.
    unaffected: frozenset[UUID]

    @property
    def unnamed(self) -> int:
        return self.size - len(self.named)


@dataclass(frozen=True)
class Shift:
    """How a change would alter access to one tenant: who gains, who loses, and what ends."""

    tenant: Tenant
    gained: list[AffectedIdentities]
    lost: list[AffectedIdentities]
    ended: dict[str, int]  # what outsiders made and ends, by the label of its model
    # People who stay although the outsider who let them in goes, and whom the actor may remove.
    admitted: list[Identity]
    more_admitted: bool


class _Snapshot:
    def __init__(self, tenant: Tenant) -> None:
        self.access = TenantAccess(tenant)
        self.buckets = {bucket.key: bucket for bucket in self.access.buckets if bucket.way.inside}
        self.outsiders = outsiders(tenant)
        made = Origin.objects.using(DEFAULT_DB_ALIAS).filter(owner__in=_subtree(tenant))
        counted = made.values_list("model").annotate(count=Count("object_uuid", distinct=True))
        self.made: dict[str, int] = dict(counted)


def preview_access(
    *, actor: Actor, tenants: Iterable[Tenant], rehearsal: AbstractContextManager[object]
) -> list[Shift]:
    """Return a `Shift` for each of the tenants: who would gain and lose access by a change.

    `rehearsal` is a context manager that authorises and makes the change, and undoes it on exit.
    People are named only if the actor could list them before the change; the others are counted.
    Raises `Unavailable` if the actor has had too many previews, or this one takes too long.
    """
    try:
        limit_rate("access-preview", actor.uuid)
    except RateLimited as refusal:
        wait = refusal.retry_after
        message = _("You have had many previews. The next is possible in %d seconds.") % wait
        raise PreviewUnavailable(message) from None
    with ALL_TENANTS:
        before = [_Snapshot(tenant) for tenant in tenants]
    with _time_limit(), rehearsal, ALL_TENANTS:
        after = [_Snapshot(state.access.tenant) for state in before]
    with ALL_TENANTS:
        return [_shift(actor, *states) for states in zip(before, after, strict=True)]


@contextmanager
def _time_limit() -> Iterator[None]:
    """Limit a rehearsal's time: it holds locks, and unlike a change it can be repeated at will."""
    seconds = setting("PREVIEW_SECONDS")
    deadline = time.monotonic() + seconds
    too_long = PreviewUnavailable(_("Working this out would take too long at the moment."))

    def in_time(execute: Callable[..., object], sql: object, *arguments: object) -> object:
        unwinding = str(sql).startswith(("ROLLBACK", "RELEASE"))
        if time.monotonic() > deadline and not unwinding:
            raise too_long
        return execute(sql, *arguments)

    try:
        with transaction.atomic():
            with connection.cursor() as cursor:
                limit = str(max(1, int(seconds * 1000)))
                cursor.execute("SELECT set_config('statement_timeout', %s, true)", [limit])
            with connection.execute_wrapper(in_time):
                yield
            transaction.set_rollback(True)
    except OperationalError as error:
        if isinstance(error.__cause__, QueryCanceled):
            raise too_long from None
        raise


def _shift(actor: Actor, before: _Snapshot, after: _Snapshot) -> Shift:
    tenant = before.access.tenant
    lost = [bucket for key, bucket in before.buckets.items() if key not in after.buckets]
    gained = [bucket for key, bucket in after.buckets.items() if key not in before.buckets]
    staying = [bucket for key, bucket in before.buckets.items() if key in after.buckets]
    uuids = {
        tenant.pk,
        *(uuid for bucket in lost + gained + staying for uuid in _listed_in(bucket)),
    }
    found = {each.tenant_uuid: each for each in standings([actor], uuids)}
    listable = {uuid for uuid, each in found.items() if each.may("Identity.List")}
    sees_list = found[tenant.pk].may("Access.List")

    def known(bucket: Bucket) -> bool:
        return not listable.isdisjoint(_listed_in(bucket))

    kept = before.access.identities([bucket for bucket in staying if sees_list or known(bucket)])
    ended = {model: count - after.made.get(model, 0) for model, count in before.made.items()}
    admitted = _admitted(found[tenant.pk], before.outsiders - after.outsiders)
    return Shift(
        tenant,
        _affected(after.access, gained, kept, known),
        _affected(before.access, lost, kept, lambda bucket: sees_list or known(bucket)),
        {model: count for model, count in sorted(ended.items()) if count > 0},
        admitted[:MAX_ADMITTED],
        len(admitted) > MAX_ADMITTED,
    )


def _subtree(tenant: Tenant) -> QuerySet[Any]:
    below = Closure.objects.filter(ancestor=tenant, barrier=0).exclude(descendant_status="deleted")
    return below.values("descendant")


def _listed_in(bucket: Bucket) -> list[UUID]:
    """The tenants whose lists of people show these."""
    return [bucket.way.subject_uuid, *bucket.example.homes]


def _affected(
    access: TenantAccess,
    buckets: list[Bucket],
    kept: QuerySet[Identity],
    visible: Callable[[Bucket], bool],
) -> list[AffectedIdentities]:
    alike: dict[tuple[str, Rule, UUID, str], list[Bucket]] = defaultdict(list)
    for bucket in buckets:
        way = bucket.way
        alike[way.path, way.rule, way.subject_uuid, bucket.example.kind].append(bucket)
    affected = []
    for shared, members in sorted(alike.items()):
        shown = access.identities([bucket for bucket in members if visible(bucket)])
        named = list(
            shown.select_related("account").order_by("account__email", "name__folded")[:MAX_NAMED]
        )
        otherwise = kept.filter(account__in=[i.account_id for i in named if i.account_id])
        accounts = set(otherwise.values_list("account", flat=True))
        size = sum(bucket.size for bucket in members)
        unaffected = frozenset(i.pk for i in named if i.account_id in accounts)
        affected.append(AffectedIdentities(*shared, size, named, unaffected))
    return affected


def _admitted(viewer: Standing, closing: set[UUID]) -> list[Identity]:
    def may_remove(*, subtree: bool) -> bool:
        return all(viewer.may(f"Identity.{what}", subtree=subtree) for what in ("List", "Delete"))

    if not (closing and viewer.tenant and may_remove(subtree=False)):
        return []
    where = Q(tenant=viewer.tenant, admitted_from__in=closing)
    if may_remove(subtree=True):
        # An ancestor loses the whole subtree, but trust never covered it.
        above = Closure.objects.filter(descendant=viewer.tenant, ancestor__in=closing)
        where |= Q(tenant__in=_subtree(viewer.tenant), admitted_from__in=above.values("ancestor"))
    people = Identity.objects.using(DEFAULT_DB_ALIAS).filter(where, account__isnull=False)
    others = people.exclude(account=viewer.actor.account_uuid).select_related("account", "tenant")
    return list(others.order_by(*by_display_name("tenant"), "account__email")[: MAX_ADMITTED + 1])
