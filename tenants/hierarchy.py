"""Queries over the tenant tree. They check no permission."""

from collections.abc import Iterable
from uuid import UUID

from django.contrib.postgres.expressions import ArraySubquery
from django.db.models import F, OuterRef, QuerySet, TextField, Value
from django.db.models.expressions import RawSQL
from django.db.models.functions import Collate, Concat

from .access import Decision
from .isolation.scopes import LIVE_STATUSES, TenantRef, uuid_of
from .models import Closure, Tenant
from .models.folding import Folded


def ancestors(tenant: TenantRef, *, barriers: bool = True) -> QuerySet[Tenant]:
    """Return the tenants above a tenant, starting with its parent.

    With `barriers`, the list ends at the first self-managed tenant, so a tenant that is itself
    self-managed has none.
    """
    paths = Closure.objects.filter(descendant=uuid_of(tenant), depth__gt=0)
    paths = paths.filter(barrier=0) if barriers else paths
    distance = paths.filter(ancestor=OuterRef("pk")).values("depth")
    return Tenant.objects.filter(pk__in=paths.values("ancestor")).alias(up=distance).order_by("up")


def descendants(
    tenant: TenantRef,
    *,
    barriers: bool = True,
    statuses: Iterable[str] = LIVE_STATUSES,
    max_depth: int | None = None,
) -> QuerySet[Tenant]:
    """Return the tenants below a tenant, each followed by its own descendants.

    Siblings are ordered by display name. Each tenant has a `depth`, which is 1 for a child, and
    `max_depth` limits it. With `barriers`, self-managed tenants and everything below them are left
    out. `statuses` filters each tenant by its own status, whatever that of its parent.
    """
    wanted: dict[str, object] = {
        "paths__ancestor": uuid_of(tenant),
        "paths__depth__gt": 0,
        "paths__descendant_status__in": list(statuses),
    }
    if barriers:
        wanted["paths__barrier"] = 0
    if max_depth is not None:
        wanted["paths__depth__lte"] = max_depth
    way_down = Closure.objects.filter(descendant=OuterRef("pk"), depth__lt=OuterRef("depth"))
    # The unique name keeps the subtrees of two namesakes apart.
    key = Concat(
        Folded("ancestor__display_name"),
        Value("\x01"),
        "ancestor__name_key",
        output_field=TextField(),
    )
    names = way_down.order_by("-depth").values(key=Collate(key, "C"))
    found = Tenant.objects.filter(**wanted).annotate(depth=F("paths__depth"))
    return found.alias(way_down=ArraySubquery(names)).order_by("way_down")


def covered_by(decision: Decision) -> QuerySet[Tenant]:
    """The tenants whose rows a decision's scope reads."""
    return Tenant.objects.filter(pk__in=reach_of(decision))


def reach_of(decision: Decision) -> RawSQL | list[UUID]:
    """The UUIDs of the tenants whose rows a decision's scope reads, for an `in` lookup."""
    if not decision.subtree:
        return [decision.tenant_uuid]
    arguments = [decision.tenant_uuid, str(decision.barriers), list(decision.statuses)]
    return RawSQL("SELECT tenantry_reach(%s, %s, %s)", arguments)
