"""Lists everyone who can reach a tenant, with one entry for each way in."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypedDict, Unpack
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS
from django.db.models import OuterRef, Q, Subquery, TextField, UUIDField, Value
from django.db.models.functions import Coalesce, Lower
from django.utils.translation import gettext as _

from tenants.access import Actor, Rule, Way, authorize
from tenants.errors import Invalid
from tenants.isolation.scopes import TenantRef
from tenants.models import Origin, Tenant
from tenants.models.origins import SERVICE

from ..models import Identity
from .bulk_standings import ALL_TENANTS, TenantAccess, standings_of

# Outsiders first: they are few, and they are what the reader has come to check.
_RULES = (Rule.TRUST, Rule.ANCESTOR, Rule.SYSTEM, Rule.MEMBER)
ORDERINGS = {
    "rule": ("position", "label"),
    "-rule": ("-position", "label"),
    "email": ("label", "position"),
    "-email": ("-label", "position"),
}
_OUTSIDE = (Rule.ANCESTOR, Rule.TRUST)


@dataclass(frozen=True)
class Entry:
    """One line of the access list: a person or a service, and one of their ways in."""

    identity: Identity
    way: Way
    home: Tenant | None = None
    admitted_from: Tenant | None = None  # where the outsider who let this member in came from

    @property
    def path(self) -> str:
        """The way in, in a few words."""
        if self.home is None:
            return self.way.path
        return _("%(path)s, from %(home)s") % {"path": self.way.path, "home": self.home.name}

    @property
    def limited(self) -> bool:
        """Whether a barrier or a deletion keeps this ancestor from the tenant's data."""
        return not self.way.inside

    @property
    def groups(self) -> list[str]:
        """The names of a member's groups. Another tenant's groups are not named."""
        own = self.way.rule == Rule.MEMBER
        return list(dict.fromkeys(held.name for held in self.way.holdings if own))

    @property
    def permissions(self) -> list[str]:
        """The patterns that the way gives in the whole tenant."""
        whole = (held for held in self.way.holdings if held.workspace_uuid is None)
        return sorted({pattern for held in whole for pattern in held.permissions})


class AccessList:
    """A lazy sequence of `Entry`. It has a length, and reads only the slice that is asked for."""

    def __init__(self, access: TenantAccess, rule: str, limited: bool, order_by: str) -> None:
        self._access, self._ordering = access, ORDERINGS[order_by]
        self._buckets = [
            bucket
            for bucket in access.buckets
            if rule in ("", bucket.way.rule) and (limited or bucket.way.inside)
        ]

    def __len__(self) -> int:
        return sum(bucket.size for bucket in self._buckets)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self[:])

    def __getitem__(self, part: slice) -> list[Entry]:
        if not self._buckets:
            return []
        first, *others = filter(lambda rows: rows is not None, map(self._rows, _RULES))
        # Django 5.2.0 fails on a union with nothing.
        rows = first.union(*others, all=True) if others else first
        rows = rows.order_by(*self._ordering, "uuid")
        with ALL_TENANTS:
            chosen = [(uuid, _RULES[position]) for uuid, position, _label in rows[part]]
            return _entries(self._access.tenant, chosen)

    def _rows(self, rule: Rule) -> Any:
        if not (buckets := [bucket for bucket in self._buckets if bucket.way.rule == rule]):
            return None
        label = Coalesce("account__email", Lower("name"), output_field=TextField())
        identities = self._access.identities(buckets)
        described = identities.annotate(position=Value(_RULES.index(rule)), label=label)
        return described.values_list("uuid", "position", "label")


class AccessFilters(TypedDict, total=False):
    """The keyword arguments of `access_list`."""

    rule: str
    search: str
    admitted: bool
    include_limited: bool
    order_by: str


def access_list(*, actor: Actor, tenant: TenantRef, **filters: Unpack[AccessFilters]) -> AccessList:
    """List everyone who can reach the tenant, with one `Entry` for each way in.

    Needs `Access.List`. The result can be counted, sliced and iterated.

    `rule` keeps the ways of one rule, and `search` the names and addresses that contain a text.
    `admitted=True` keeps the members whom an outsider let in or made. `include_limited=True` adds
    the ancestors who get only what passes a barrier. `order_by` is `rule`, `-rule`, `email` or
    `-email`.
    """
    found = authorize(actor, "Access.List", tenant).tenant
    assert found
    return list_access(found, **filters)


def list_access(
    tenant: Tenant,
    *,
    rule: str = "",
    search: str = "",
    admitted: bool = False,
    include_limited: bool = False,
    order_by: str = "rule",
) -> AccessList:
    """`access_list`, for a caller that has authorised `Access.List` already."""
    if order_by not in ORDERINGS:
        raise Invalid(_("orderBy takes: %s.") % "rule, email", field="order_by")
    only = Q()
    if search:
        only &= Q(account__email__icontains=search) | Q(name__icontains=search)
    if admitted:
        made = Origin.objects.filter(model=SERVICE, owner=tenant, rule__in=_OUTSIDE)
        only &= Q(admitted_from__isnull=False) | Q(pk__in=made.values("object_uuid"))
        only &= Q(tenant=tenant)
    with ALL_TENANTS:
        return AccessList(TenantAccess(tenant, only), rule, include_limited, order_by)


def _entries(tenant: Tenant, chosen: list[tuple[UUID, Rule]]) -> list[Entry]:
    rows = Identity.objects.using(DEFAULT_DB_ALIAS).select_related("account")
    maker = Origin.objects.of_service(OuterRef("pk")).filter(rule__in=_OUTSIDE).values("subject")
    source = Coalesce("admitted_from", Subquery(maker[:1]), output_field=UUIDField())
    identities: dict[UUID, Any] = rows.annotate(outsider=source).in_bulk(list(dict(chosen)))
    found = standings_of(identities.values(), tenant)
    named = {uuid for i in identities.values() for uuid in (i.home_uuid, i.outsider, tenant.pk)}
    tenants: dict[UUID | None, Tenant] = Tenant.objects.in_bulk(named - {None})
    entries = []
    for uuid, rule in chosen:
        # One who has gone since the page was chosen is left out.
        for way in found[uuid].open_ways if uuid in found else ():
            if (way.identity_uuid, way.rule) == (uuid, rule):
                identity = identities[uuid]
                outsider = tenants.get(identity.outsider) if rule == Rule.MEMBER else None
                entries.append(Entry(identity, way, tenants.get(identity.home_uuid), outsider))
    return entries
