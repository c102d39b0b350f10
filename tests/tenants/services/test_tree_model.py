"""After every step, the database agrees with a tree that has only parent pointers."""

import os
import random
from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from uuid import UUID

import pytest
from django.db import connection

from tenants import SYSTEM_TENANT_UUID as ROOT
from tenants import hierarchy, services
from tenants.errors import Refusal
from tenants.isolation import subtree_scope, tenant_scope
from tenants.models import Closure
from tenants.services.purge import due_for_purge
from tests.factories import OPERATOR
from tests.testapp.models import Label

pytestmark = pytest.mark.usefixtures("media")

MAX_DEPTH = 4
SEEDS = range(int(os.environ.get("TENANTRY_TEST_TREE_SEEDS", "2")))


@dataclass
class Node:
    name: str
    parent: UUID | None
    barrier: bool = False
    status: str = "active"
    earlier: str = ""


class Tree:
    """Each step is tried on both, and the services must refuse exactly what the model does."""

    def __init__(self, seed):
        self.dice, self.taken = random.Random(seed), Counter()
        self.nodes, self.made, self.touched = {ROOT: Node("SYSTEM", None)}, 0, ROOT
        self.label(ROOT)

    def label(self, uuid):
        with tenant_scope(uuid):
            Label.objects.create(name=self.nodes[uuid].name)

    def pick(self, prefer=None):
        uuids = [u for u, n in self.nodes.items() if n.status == prefer] or list(self.nodes)
        self.touched = self.dice.choice(uuids)
        return self.touched, self.nodes[self.touched]

    def upward(self, uuid):
        """Each ancestor, from the tenant itself, with whether a barrier lies between."""
        blocked = False
        while uuid:
            yield uuid, blocked
            blocked, uuid = blocked or self.nodes[uuid].barrier, self.nodes[uuid].parent

    def depth(self, uuid):
        return len(list(self.upward(uuid))) - 1

    def pre_order(self, uuid, barriers):
        for child, node in sorted(self.nodes.items(), key=lambda item: item[1].name):
            if node.parent == uuid and not (barriers and node.barrier):
                yield child
                yield from self.pre_order(child, barriers)

    def attempt(self, allowed, service, **arguments):
        try:
            service(actor=OPERATOR, **arguments)
        except Refusal:
            assert not allowed
        else:
            assert allowed
        self.taken[service.__name__, allowed] += 1
        return allowed

    def create(self):
        parent, above = self.pick()
        self.made += 1
        barrier = self.dice.random() < 0.3
        uuid, name = UUID(int=self.made), f"t{self.made * 37 % 101:03}"
        allowed = above.status == "active" and self.depth(parent) < MAX_DEPTH
        fields = {"uuid": uuid, "name": name, "parent": parent, "self_managed": barrier}
        if self.attempt(allowed, services.create_tenant, **fields):
            self.nodes[uuid] = Node(name, parent, barrier)
            self.label(uuid)

    def move(self):
        (parent, above), (uuid, node) = self.pick(), self.pick()
        subtree = [uuid, *self.pre_order(uuid, barriers=False)]
        deepest = max(map(self.depth, subtree)) - self.depth(uuid) + self.depth(parent) + 1
        fits = parent not in subtree and above.status == "active" and deepest <= MAX_DEPTH
        allowed = uuid != ROOT and node.status != "deleted" and (fits or parent == node.parent)
        if self.attempt(allowed, services.move_tenant, tenant=uuid, parent=parent):
            node.parent = parent

    def flip_barrier(self):
        uuid, node = self.pick()
        allowed = uuid != ROOT and node.status != "deleted"
        if self.attempt(
            allowed, services.update_tenant, tenant=uuid, self_managed=not node.barrier
        ):
            node.barrier = not node.barrier

    def suspend_or_resume(self):
        uuid, node = self.pick()
        resuming = node.status == "suspended"
        service = services.resume_tenant if resuming else services.suspend_tenant
        if self.attempt(uuid != ROOT and node.status != "deleted", service, tenant=uuid):
            node.status = "active" if resuming else "suspended"

    def delete(self):
        uuid, node = self.pick()
        live = any(n.parent == uuid and n.status != "deleted" for n in self.nodes.values())
        allowed = uuid != ROOT and not live
        done = self.attempt(allowed, services.delete_tenant, tenant=uuid, confirm=node.name)
        if done and node.status != "deleted":
            node.earlier, node.status = node.status, "deleted"

    def restore(self):
        uuid, node = self.pick(prefer="deleted")
        if node.status == "deleted":
            allowed = self.nodes[node.parent].status != "deleted"
            if self.attempt(allowed, services.restore_tenant, tenant=uuid):
                node.status = node.earlier

    def purge(self):
        uuid, node = self.pick(prefer="deleted")
        due = list(due_for_purge(timedelta(0)).filter(pk=uuid))
        purged = bool(services.purge_tenants(actor=OPERATOR, tenants=due).purged)
        assert purged == (node.status == "deleted" and not list(self.pre_order(uuid, False)))
        self.taken["purge_tenants", purged] += 1
        if purged:
            self.touched = self.nodes.pop(uuid).parent

    def the_closure_agrees(self):
        columns = ("ancestor", "descendant", "depth", "barrier", "descendant_status")
        assert sorted(Closure.objects.values_list(*columns)) == sorted(
            (ancestor, uuid, depth, blocked, node.status)
            for uuid, node in self.nodes.items()
            for depth, (ancestor, blocked) in enumerate(self.upward(uuid))
        )

    def every_subtree_scope_agrees(self):
        for root in self.nodes:
            for barriers in ("all", "none"):
                with subtree_scope(root, barriers=barriers), connection.cursor() as cursor:
                    cursor.execute("SELECT name FROM testapp_label")
                    seen = sorted(name for (name,) in cursor.fetchall())
                nodes = map(self.nodes.get, [root, *self.pre_order(root, barriers == "all")])
                assert seen == sorted(node.name for node in nodes if node.status != "deleted")

    def the_lists_agree(self):
        above = [uuid for uuid, blocked in self.upward(self.touched) if not blocked][1:]
        assert [tenant.pk for tenant in hierarchy.ancestors(self.touched)] == above
        below = [u for u in self.pre_order(ROOT, False) if self.nodes[u].status != "deleted"]
        assert [tenant.pk for tenant in hierarchy.descendants(ROOT, barriers=False)] == below


@pytest.mark.parametrize("seed", SEEDS)
def test_the_tree_agrees_with_a_naive_model(db, settings, seed):
    settings.TENANTRY_MAX_DEPTH, settings.TENANTRY_ARCHIVE_STORAGE = MAX_DEPTH, None
    tree = Tree(seed)
    changes = [tree.move, tree.flip_barrier, tree.delete] * 2
    steps = [tree.create, *changes, tree.create, tree.suspend_or_resume, tree.restore, tree.purge]
    for step in [tree.create] * 6 + tree.dice.sample(steps * 7, 7 * len(steps)):
        step()
        tree.the_closure_agrees()
        tree.every_subtree_scope_agrees()
        tree.the_lists_agree()
    assert len({service for service, allowed in tree.taken if allowed}) >= 6, tree.taken
