"""Deleting a user, or with no scope any shared row, applies `on_delete` in every tenant.

Django's collector sees only the scope's rows, and has no hook, so two of its methods are wrapped.
Each other tenant gets a collector of its own, which runs in that tenant's scope. The caller's scope
is never widened: a project's signal handlers, and the admin's confirmation page, see no more than
they did.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from uuid import UUID

from django.contrib.auth import get_user_model
from django.db import connections
from django.db.models import DO_NOTHING, Model, ProtectedError, RestrictedError
from django.db.models.deletion import Collector, get_candidate_relations_to_delete
from django.db.models.expressions import RawSQL
from django.dispatch import Signal
from django.utils.translation import ngettext

from .fields import is_tenant_owned, references
from .scopes import TENANT_MODEL, current_scope, tenant_scope, unscoped

# Sent, by model, with the `instances` that Django's admin is asking to confirm the deletion of.
# Receivers answer what would refuse it, as objects that the page can list.
deletion_proposed = Signal()

# No tenant has this UUID, so in its scope every tenant-owned table is empty.
_NO_TENANT = tenant_scope(UUID("ffffffff-ffff-4fff-bfff-fffffffffffe"))
_django_collect, _django_delete = Collector.collect, Collector.delete


class RowPlaceholder:
    """Stands in for a row in the admin's list of what a deletion removes, or is refused by."""

    pk = None

    def __init__(self, model: type[Model], text: str) -> None:
        self._meta, self.text = model._meta, text

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"<{self._meta.label}: {self.text}>"


def _count_placeholders(counts: Counter[type[Model]]) -> list[RowPlaceholder]:
    """One placeholder for each model, with a count that reveals no row and no tenant."""
    return [
        RowPlaceholder(model, ngettext("%d tenant-owned row", "%d tenant-owned rows", n) % n)
        for model, n in counts.items()
        if n
    ]


class _OtherTenantsDeletion:
    """Runs as a fast delete: after the shared rows' `pre_delete`, and before those rows go."""

    def __init__(self) -> None:
        self.collectors: list[tuple[UUID, Collector]] = []
        self.deleted: Counter[str] = Counter()

    def _raw_delete(self, using: str) -> int:
        for uuid, collector in self.collectors:
            with tenant_scope(uuid):
                self.deleted.update(_django_delete(collector)[1])
        return 0


def install() -> None:
    Collector.collect = collect  # type: ignore[method-assign]
    Collector.delete = delete  # type: ignore[method-assign]


def collect(self: Any, objs: Any, *args: Any, **kwargs: Any) -> None:
    if getattr(self, "_is_collecting", False):
        return _django_collect(self, objs, *args, **kwargs)
    with _collecting(self):
        if _crosses_tenants(objs):
            _collect_everywhere(self, objs, args, kwargs)
        else:
            _django_collect(self, objs, *args, **kwargs)
    if _is_admin_collector(self):
        for model, instances in self.data.items():
            for _receiver, refusals in deletion_proposed.send(model, instances=instances):
                self.protected.update(refusals)
    return None


def delete(self: Any) -> tuple[int, dict[str, int]]:
    if (others := getattr(self, "_other_tenants", None)) is None:
        return _django_delete(self)
    self.fast_deletes.insert(0, others)
    counts = Counter(_django_delete(self)[1]) + others.deleted
    return counts.total(), dict(counts)


@contextmanager
def _collecting(collector: Any) -> Iterator[None]:
    collector._is_collecting = True
    try:
        yield
    finally:
        collector._is_collecting = False


def _is_admin_collector(collector: Collector) -> bool:
    """Whether it is the admin's NestedObjects, which a project need not have installed."""
    return hasattr(collector, "model_objs") and hasattr(collector, "protected")


def _crosses_tenants(objs: Any) -> bool:
    scope = current_scope()
    if scope and scope.tenant_uuid is None:
        return False  # Django sees every row by itself
    model = getattr(objs, "model", None) or next((obj.__class__ for obj in objs), None)
    if model is None or is_tenant_owned(model):
        return False
    if scope and not issubclass(model, get_user_model()):
        return False  # one tenant's code must not destroy another's rows, so the commit fails
    # A tenant ends by a purge, and never by a cascade from outside its scope.
    return model._meta.concrete_model._meta.label != TENANT_MODEL and _leads_to_tenants(model)


def _leads_to_tenants(model: type[Model]) -> bool:
    seen, waiting = {model}, [model]
    while waiting:
        for referrer in {field_model for field_model, _field in _referrers(waiting.pop())} - seen:
            if is_tenant_owned(referrer):
                return True
            seen.add(referrer)
            waiting.append(referrer)
    return False


def _referrers(model: type[Model]) -> Iterator[tuple[type[Model], Any]]:
    """Each model in which Django looks for rows when one of these goes, and by which field."""
    relation: Any
    for relation in get_candidate_relations_to_delete(model._meta):
        if relation.on_delete is not DO_NOTHING:
            yield relation.related_model, relation.field
    for field in model._meta.private_fields:
        if hasattr(field, "bulk_related_objects"):
            yield field.related_model, field


def _collect_everywhere(main: Any, objs: Any, args: Any, kwargs: Any) -> None:
    roots = list(objs)  # in the caller's scope, which a filter over tenant data depends on
    scope = current_scope()
    own = scope if scope and scope.is_single else _NO_TENANT
    with own:
        _django_collect(main, roots, *args, **kwargs)
    if own is _NO_TENANT:
        _filter_pending(main, lambda model: not is_tenant_owned(model))
    others = main.__dict__.setdefault("_other_tenants", _OtherTenantsDeletion())
    refusals: list[ProtectedError | RestrictedError] = []
    for uuid in sorted(_referring_tenants(main) - {own.tenant_uuid}):
        collector: Any = Collector(using=main.using, origin=main.origin)
        collector.force_collection = getattr(main, "force_collection", False)  # from Django 6.1
        try:
            with tenant_scope(uuid), _collecting(collector):
                _django_collect(collector, roots, *args, **kwargs)
        except (ProtectedError, RestrictedError) as error:
            refusals.append(error)
            continue
        # The shared rows are the main collector's, unless they hang on this tenant's.
        _filter_pending(collector, lambda model: is_tenant_owned(model) or bool(references(model)))
        for model, instances in collector.data.items():
            instances.difference_update(main.data.get(model, ()))
        others.collectors.append((uuid, collector))
    if refusals:
        raise error_with_counts(refusals)
    if _is_admin_collector(main):
        _show_counts(main, others)


def error_with_counts(refusals: Sequence[ProtectedError | RestrictedError]) -> Exception:
    """Merge these errors into one, with counts in place of the rows that they name."""
    counts: Any = set(
        _count_placeholders(Counter(type(row) for error in refusals for row in error.args[1]))
    )
    return type(refusals[0])(refusals[0].args[0], counts)


def _filter_pending(collector: Any, wanted: Callable[[type[Model]], bool]) -> None:
    """Keep only those of a collector's pending statements that are on the wanted models."""
    collector.fast_deletes = [rows for rows in collector.fast_deletes if wanted(rows.model)]
    for field, value in list(collector.field_updates):
        if not wanted(field.model):
            del collector.field_updates[field, value]


@unscoped(reason="finds which tenants refer to shared rows, and reads nothing else of theirs")
def _referring_tenants(main: Any) -> set[UUID]:
    found: set[UUID] = set()
    quote = connections[main.using].ops.quote_name
    for model, instances in list(main.data.items()):
        for referrer, field in _referrers(model) if not is_tenant_owned(model) else ():
            if not (instances and is_tenant_owned(referrer)):
                continue
            if hasattr(field, "bulk_related_objects"):
                rows = field.bulk_related_objects(instances, main.using)
            else:
                rows = Collector.related_objects(main, referrer, [field], list(instances))
            # A join table has the column, though its model has no such field.
            owner = RawSQL(f"{quote(referrer._meta.db_table)}.tenant_id", [])
            found.update(rows.order_by().values_list(owner, flat=True).distinct())
    return found


def _show_counts(page: Any, others: _OtherTenantsDeletion) -> None:
    counts: Counter[type[Model]] = Counter()
    for uuid, collector in others.collectors:
        counts.update({model: len(instances) for model, instances in collector.data.items()})
        with tenant_scope(uuid):
            for rows in collector.fast_deletes:
                counts[rows.model] += rows.count()
    for line in _count_placeholders(counts):
        page.add_edge(None, line)
        model = line._meta.model
        page.model_objs[model].update(range(counts[model]))  # the summary reads only its length
