"""The access rules again, as plainly as they can be put. It imports nothing of the product."""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase

ROOT = "SYSTEM"
# permission: its kind, whether only an ancestor holds it, whether trust carries it
PERMISSIONS = {
    "Invoice.List": ("data", False, True),
    "Group.List": ("data", False, True),
    "Group.Create": ("data", False, True),
    "Secret.Reveal": ("data", False, False),
    "Tenant.Get": ("metadata", False, True),
    "Event.List": ("audit", False, True),
    "Tenant.Move": ("data", True, False),
    "Tenant.Suspend": ("lifecycle", True, False),
}


@dataclass
class Place:
    parent: str | None
    bridge: bool = False
    barrier: bool = False
    open_log: bool = False
    status: str = "active"


@dataclass
class Seat:
    """An identity, which is in one group."""

    who: str
    place: str
    patterns: tuple
    subtree: bool = False
    administrators: bool = False
    enabled: bool = True
    may_use_trust: bool = True
    homes: tuple = ()


@dataclass
class Model:
    places: dict = field(default_factory=lambda: {ROOT: Place(None)})
    seats: list = field(default_factory=list)
    grants: dict = field(default_factory=dict)  # (trusting, trusted): patterns, while in force

    def upward(self, place):
        while place:
            yield place
            place = self.places[place].parent

    def ways(self, who, place, permission):
        """Each (rule, tenant of the identity) by which someone holds a permission in a place."""
        return {
            (rule, seat.place)
            for seat in self.seats
            if seat.who == who and self._usable(seat)
            for rule in self._rules(seat, place, permission)
        }

    def rule(self, who, place, permission):
        found = {rule for rule, _from in self.ways(who, place, permission)}
        return next((r for r in ("system", "member", "ancestor", "trust") if r in found), None)

    def everyone(self, place):
        """(who, rule, tenant of the identity), whatever they may do once they are in."""
        return {
            (seat.who, rule, seat.place)
            for seat in self.seats
            if self._usable(seat)
            for rule in self._rules(seat, place, None)
        }

    def subtree(self, who, place, permission):
        """The tenants that a subtree list covers, or None if it is refused."""
        reaching = [s for s in self.seats if s.who == who and self._usable(s)]
        rules = {
            rule
            for seat in reaching
            for rule in self._rules(seat, place, permission)
            if rule == "system" or (rule != "trust" and seat.subtree)
        }
        kind = PERMISSIONS[permission][0]
        below = [p for p in self.places if place in self.upward(p)]
        live = {p for p in below if self.places[p].status != "deleted"}
        if "system" in rules:
            return live
        return {p for p in live if self._reaches(place, p, kind)} if rules else None

    def _usable(self, seat):
        at_home = [s for s in self.seats if s.who == seat.who and s.place in seat.homes]
        active = all(self.places[p].status == "active" for p in (seat.place, *seat.homes))
        return active and all(s.enabled for s in (seat, *at_home))

    def _rules(self, seat, place, permission):
        kind, from_above, carried = PERMISSIONS.get(permission, ("data", False, True))
        administrator = seat.administrators and not seat.who.startswith("service")
        target = self.places[place]
        visible = target.status != "deleted" or kind in ("metadata", "lifecycle")
        if administrator and seat.place == ROOT:
            yield "system"
        elif permission is None or _holds(seat.patterns, permission):
            if seat.place == place:
                if not from_above:
                    yield "member"
            elif seat.subtree and visible and self._reaches(seat.place, place, kind):
                yield "ancestor"
        granted = self.grants.get((place, seat.place))
        delegate = granted and administrator and seat.may_use_trust and target.status == "active"
        if delegate and carried and (permission is None or _holds(granted, permission)):
            yield "trust"

    def _reaches(self, top, bottom, kind):
        path = list(self.upward(bottom))
        if top not in path:
            return False
        between = [self.places[name] for name in path[: path.index(top)]]
        if any(place.bridge for place in between):
            return False
        if kind == "lifecycle":
            between = between[1:]
        barriers = [p for p in between if p.barrier and not (kind == "audit" and p.open_log)]
        return kind == "metadata" or not barriers


def _holds(patterns, permission):
    return any(fnmatchcase(permission, pattern) for pattern in patterns)
