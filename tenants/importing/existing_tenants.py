"""The saved tenants that a file touches, and what the actor may do in each."""

from collections.abc import Iterable
from dataclasses import dataclass
from uuid import UUID

from django.db.models import Q

from .. import SYSTEM_TENANT_UUID
from ..access import standings
from ..changes import Change
from ..core.validation import name_key
from ..models import Closure, Tenant


@dataclass
class TreeNode:
    """A saved or planned tenant, with its depth and what the actor may do there."""

    tenant: Tenant
    depth: int
    may_create: bool
    may_create_below: bool
    may_see: bool = True
    level: int = 0  # how many planned tenants lie on the path, itself included


class ExistingTenants:
    """The saved tenants that a file names.

    One has a node only if it is in the subtree being imported into, and the actor can reach it.
    """

    def __init__(self, c: Change) -> None:
        self.c = c
        self.by_name: dict[str, Tenant] = {}
        self.nodes: dict[UUID, TreeNode] = {}

    @property
    def top(self) -> TreeNode:
        return self.nodes[self.c.tenant.pk]

    def node_named(self, text: str) -> TreeNode | None:
        if isinstance(reference := _reference(text), UUID):
            return self.nodes.get(reference)
        tenant = self.by_name.get(reference)
        return self.nodes.get(tenant.pk) if tenant else None

    def is_visible(self, tenant: Tenant) -> bool:
        node = self.nodes.get(tenant.pk)
        return bool(node and node.may_see) and tenant.type == Tenant.Type.REGULAR

    def load(self, names: Iterable[str], matching: Q | None = None) -> None:
        """Load the tenants with these names or UUIDs, and those below the top that match."""
        references = set(map(_reference, names))
        uuids = [self.c.tenant.pk, *(each for each in references if isinstance(each, UUID))]
        keys = [each for each in references if isinstance(each, str)]
        found = Tenant.objects.filter(Q(pk__in=uuids) | Q(name_key__in=keys)).in_bulk()
        if matching:
            found |= Tenant.objects.filter(matching, paths__ancestor=self.c.tenant).in_bulk()
        tenants = {t.pk: t for t in found.values() if t.name_key not in self.by_name}
        self.by_name |= {tenant.name_key: tenant for tenant in tenants.values()}
        paths = Closure.objects.filter(descendant__in=list(tenants))
        depths = dict(paths.filter(ancestor=SYSTEM_TENANT_UUID).values_list("descendant", "depth"))
        below = paths.filter(ancestor=self.c.tenant).values_list("descendant", flat=True)
        for each in standings([self.c.actor], below) if tenants else ():
            tenant = tenants[each.tenant_uuid]
            may_create, may_see = each.may("Tenant.Create"), each.may("Tenant.Get")
            if may_create or may_see:
                deep = each.may("Tenant.Create", subtree=True)
                self.nodes[tenant.pk] = TreeNode(
                    tenant, depths[tenant.pk], may_create, deep, may_see
                )


def _reference(text: str) -> UUID | str:
    try:
        return UUID(text)
    except ValueError:
        return name_key(text)
