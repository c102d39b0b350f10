"""Random worlds, each built twice: by the services, and in the model."""

import random
from dataclasses import replace
from itertools import pairwise

from django.utils import timezone

from bridges import services as bridges
from identities import services as people
from identities.models import Identity
from tenants import SYSTEM_TENANT_UUID
from tenants import services as tree
from tenants.isolation import tenant_scope
from tenants.models import Tenant
from tests.cast import bring_into
from tests.factories import (
    OPERATOR,
    GroupFactory,
    PersonFactory,
    ServiceFactory,
    TenantFactory,
    group,
)
from trust.models import Grant
from trust.services import grant_trust, revoke_trust

from .model import ROOT, Model, Place, Seat

PATTERNS = [("*.*",), ("*.List",), ("Tenant.*", "Invoice.List"), ("Group.*",), ("Event.List",)]


class World:
    def __init__(self, seed):
        self.random, self.model = random.Random(seed), Model()
        self.tenants = {ROOT: Tenant.objects.get(pk=SYSTEM_TENANT_UUID)}
        self.callers = {f"person {n}": PersonFactory() for n in range(7)}
        self.stakeholders = []
        for number in range(7):
            self.plant(f"tenant {number}")
        self.seat("person 0", ROOT, administrator=True)
        for who in list(self.callers)[1:]:
            for place in self.random.sample(list(self.tenants), 2):
                self.seat(who, place, administrator=self.chance(0.2 if place == ROOT else 0.6))
        for number in range(2):
            self.seat(f"service {number}", self.pick(), administrator=self.chance(0.5))
        for _ in range(7):
            self.trust()
        for number in range(2):
            self.bridge(f"bridge {number}")

    def chance(self, odds):
        return self.random.random() < odds

    def pick(self, wanted=lambda place: True):
        names = [name for name, place in self.model.places.items() if wanted(place)]
        return self.random.choice(names) if names else None

    def regular(self):
        return self.pick(lambda p: p.parent and not p.bridge and p.status != "deleted")

    def call(self, service, name, **arguments):
        return service(actor=OPERATOR, tenant=self.tenants[name], **arguments)

    def plant(self, name):
        # Recent parents make the tree deep.
        place = Place(self.random.choice(list(self.tenants)[-3:]), barrier=self.chance(0.3))
        parent = self.tenants[place.parent]
        self.tenants[name] = TenantFactory(name=name, parent=parent, self_managed=place.barrier)
        self.model.places[name] = place

    def a_group(self, who, place, administrator):
        tenant = self.tenants[place]
        if administrator:
            return group(tenant, "Administrators"), Seat(who, place, ("*.*",), True, True)
        seat = Seat(who, place, self.random.choice(PATTERNS), self.chance(0.6))
        reach = "subtree" if seat.subtree else "tenant"
        return GroupFactory(tenant=tenant, permissions=seat.patterns, reach=reach), seat

    def seat(self, who, place, administrator):
        chosen, seat = self.a_group(who, place, administrator)
        if who in self.callers:
            self.call(people.add_member, place, email=self.callers[who].email, groups=[chosen])
        else:
            self.callers[who] = ServiceFactory(tenant=self.tenants[place], groups=[chosen.name])
        self.model.seats.append(seat)

    def trust(self):
        name, trusted = self.regular(), self.pick(lambda p: not p.bridge and p.status != "deleted")
        if name != trusted:
            patterns = self.random.choice(PATTERNS) if self.chance(0.5) else ("*.*",)
            self.call(grant_trust, name, trusted=self.tenants[trusted], permissions=patterns)
            self.model.grants[name, trusted] = patterns

    def bridge(self, name):
        """The second may have the first as a stakeholder."""
        self.tenants[name] = bridge = TenantFactory(name=name, type="bridge")
        self.model.places[name] = Place(ROOT, bridge=True, barrier=True)
        seats = [s for s in self.model.seats if s.who.startswith("person") and s.place != ROOT]
        guests = {seat.who: seat for seat in self.random.sample(seats, 3) + seats[-1:]}
        for home in dict.fromkeys(seat.place for seat in guests.values()):
            self.call(bridges.invite_stakeholder, home, bridge=bridge)
            self.call(bridges.accept_stakeholder, home, bridge=bridge)
            self.stakeholders.append((name, home))
        for who, at_home in guests.items():
            chosen, seat = self.a_group(who, name, self.chance(0.3))
            bring_into(bridge, self.callers[who], self.tenants[at_home.place], [chosen.name])
            self.model.seats.append(replace(seat, homes=(at_home.place, *at_home.homes)))

    def upset(self, steps):
        changes = [
            *(self.flip_barrier, self.open_log, self.move, self.suspend, self.delete),
            *(self.trust, self.end_trust, self.end_trust, self.leave, self.restrict, self.restrict),
        ]
        for _ in range(steps):
            self.random.choice(changes)()

    def flip_barrier(self):
        place = self.model.places[name := self.regular()]
        place.barrier = not place.barrier
        self.call(tree.update_tenant, name, self_managed=place.barrier)

    def open_log(self):
        if name := self.pick(lambda p: p.barrier and not p.bridge and p.status != "deleted"):
            self.model.places[name].open_log = True
            self.call(tree.update_tenant, name, audit_visible_to_ancestors=True)

    def move(self):
        name, parent = self.regular(), self.pick(lambda p: not p.bridge and p.status == "active")
        if name not in self.model.upward(parent):
            self.model.places[name].parent = parent
            self.call(tree.move_tenant, name, parent=self.tenants[parent])

    def suspend(self):
        if name := self.pick(lambda place: place.parent and place.status == "active"):
            self.model.places[name].status = "suspended"
            self.call(tree.suspend_tenant, name)

    def delete(self):
        places, name = self.model.places, self.regular()
        if any(place.parent == name and place.status != "deleted" for place in places.values()):
            return
        self.call(tree.delete_tenant, name, confirm=name)
        places[name].status = "deleted"
        self.model.grants = {
            pair: held for pair, held in self.model.grants.items() if name not in pair
        }
        for bridge, home in [stint for stint in self.stakeholders if stint[1] == name]:
            self.left(bridge, home)

    def end_trust(self):
        if not self.model.grants:
            return
        name, trusted = pair = self.random.choice(list(self.model.grants))
        del self.model.grants[pair]
        if self.chance(0.5):
            self.call(revoke_trust, name, trusted=self.tenants[trusted])
        else:
            grant = Grant.objects.filter(tenant=self.tenants[name], trusted=self.tenants[trusted])
            grant.update(expires_at=timezone.now())

    def leave(self):
        if self.stakeholders:
            bridge, home = self.random.choice(self.stakeholders)
            self.call(bridges.leave_bridge, home, bridge=self.tenants[bridge])
            self.left(bridge, home)

    def left(self, bridge, home):
        def came_that_way(seat):
            chain = (seat.place, *seat.homes)
            return (bridge, home) in pairwise(chain)

        self.stakeholders.remove((bridge, home))
        self.model.seats = [seat for seat in self.model.seats if not came_that_way(seat)]

    def restrict(self):
        """As an identity provider does."""
        seat = self.random.choice([s for s in self.model.seats[1:] if s.who.startswith("person")])
        if self.chance(0.5):
            seat.enabled = False
        else:
            seat.may_use_trust = False
        with tenant_scope(self.tenants[seat.place]):
            identity = Identity.objects.filter(account=self.callers[seat.who].account)
            identity.update(is_enabled=seat.enabled, may_use_trust=seat.may_use_trust)
