"""Access does not outlast its source: what an outsider made ends when their way in closes."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any
from uuid import UUID

from django.db.models import BooleanField, F, Func, Model, QuerySet

from .changes import Change
from .isolation import tenant_scope
from .models import Origin

# The rule of an origin that is a person's presence in a bridge.
BRIDGE = "bridge"

# Suspension shuts out a tenant's members and delegates, but not its ancestors. A barrier or a move
# ends what it cuts off; the path is also checked here in case the tree was changed by other means.
_LAPSED = """EXISTS (
    SELECT FROM tenants_origin o WHERE o.model = '{model}' AND o.object_uuid = {uuid} AND (
        o.expires_at <= statement_timestamp()
        OR EXISTS (
            SELECT FROM tenants_tenant side WHERE side.status <> 'active' AND side.uuid IN (
                o.subject_id, CASE WHEN o.rule <> 'ancestor' THEN o.context_id END))
        OR o.rule = 'ancestor' AND NOT EXISTS (
            SELECT FROM tenants_closure down WHERE down.ancestor_id = o.subject_id
              AND down.descendant_id = o.context_id AND down.barrier = 0)))"""

Ender = Callable[[Change, list[UUID], str], None]
_enders: dict[str, Ender] = {}
_COPIED = ("rule", "subject_id", "context_id", "identity_uuid", "expires_at")


def register_ender(model: type[Model]) -> Callable[[Ender], Ender]:
    """Name the function `(change, uuids, reason)` that ends a model's rows, in their scope."""

    def register(ender: Ender) -> Ender:
        _enders[model._meta.label] = ender
        return ender

    return register


def remember(change: Change, made: Model, *, bridges: bool = True) -> None:
    """Record the ways in by which the actor made something that gives access."""
    found: set[tuple[Any, ...]] = {
        (
            source.rule,
            source.subject_uuid,
            change.tenant.pk,
            source.identity_uuid,
            source.expires_at,
        )
        for way in change.ways
        for source in way.sources()
    }
    if change.actor.identity_uuid:
        inherited = Origin.objects.of_service(change.actor.identity_uuid, change.actor.token_uuid)
        found.update(inherited.values_list(*_COPIED))
    Origin.objects.bulk_create(
        Origin(
            model=made._meta.label,
            object_uuid=made.pk,
            owner=change.tenant,
            **dict(zip(_COPIED, values, strict=True)),
        )
        for values in found
        if bridges or values[0] != BRIDGE
    )


def forget(model: type[Model], uuids: Iterable[UUID]) -> None:
    Origin.objects.filter(model=model._meta.label, object_uuid__in=list(uuids)).delete()


def lapsed(model: type[Model], field: str = "pk") -> Func:
    """True for a row whose source is expired, suspended or cut off, though not yet ended."""
    template = lapsed_sql(model, "%(expressions)s")
    return Func(F(field), template=template, output_field=BooleanField())


def lapsed_sql(model: type[Model], column: str) -> str:
    """`lapsed`, for the SQL of an access rule."""
    return _LAPSED.format(model=model._meta.label, uuid=column)


def end(change: Change, origins: QuerySet[Origin], reason: str) -> None:
    """End everything that depends on these origins. The change must hold the closing lock."""
    batches: dict[tuple[str, UUID], list[UUID]] = defaultdict(list)
    for model, owner, uuid in origins.values_list("model", "owner", "object_uuid").distinct():
        batches[model, owner].append(uuid)
    for (model, owner), uuids in batches.items():
        Origin.objects.filter(model=model, object_uuid__in=uuids).delete()
        if ender := _enders.get(model):
            with tenant_scope(owner):
                ender(change, uuids, reason)
