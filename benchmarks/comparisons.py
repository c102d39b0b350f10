"""What is compared with what, and the target of each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from statistics import median, quantiles

from .arena import Arena, Entry, take_turns
from .world import FAMILY, SAMPLE, World

PEERS = {
    "rls": "django-rls",
    "boundary": "django-boundary",
    "multitenant": "django-multitenant",
    "scopes": "django-scopes",
    "schemas": "django-tenants",
}
TO_BEAT = ("rls", "boundary", "multitenant")
SUBTREE_TARGETS = {"first page": 3, "count": 2}
RULES = ("system", "member", "ancestor", "trust")


@dataclass(frozen=True)
class Result:
    work: str
    value: float
    unit: str = "x"
    at_most: float | None = None
    at_least: float | None = None
    note: str = ""

    @property
    def missed(self) -> bool:
        return not (self.at_least or 0) <= round(self.value, 2) <= (self.at_most or float("inf"))


Summary = Callable[[list[float]], float]


def p95(seconds: list[float]) -> float:
    return quantiles(seconds, n=20)[-1]


def times_as_long(ours: Entry, theirs: Entry, by: Summary = median) -> float:
    """Compared within each round, because a shared machine changes its speed between them."""
    pairs = zip(ours.rounds, theirs.rounds, strict=True)
    return median(by(one) / by(other) for one, other in pairs)


def ratio(work: str, ours: Entry, theirs: Entry, by: Summary = median, **target: float) -> Result:
    one, other = (1000 * median(map(by, entry.rounds)) for entry in (ours, theirs))
    note = f"{one:,.2f} and {other:,.2f} ms"
    return Result(work, times_as_long(ours, theirs, by), note=note, **target)


def queries(arena: Arena, size: int) -> Iterator[Result]:
    for times, label in ((1, "One query"), (5, "Five queries")):
        entries = {
            name: Entry(arena.contender(name, size), "queries", (times,))
            for name in ("plain", "tenantry", *PEERS)
        }
        take_turns(list(entries.values()), rounds=60, each=SAMPLE)
        plain, ours = entries["plain"], entries["tenantry"]
        yield ratio(f"{label}, to a hand-written filter", ours, plain, at_most=1)
        yield Result(f"{label}: round trips", ours.round_trips(), "", plain.round_trips())
        for name, title in PEERS.items():
            peer = entries[name]
            behind = round(times_as_long(ours, plain) + 0.01, 2) if name in TO_BEAT else None
            note = f"{peer.round_trips()} round trips"
            work = f"{label}: {title}, to the hand-written filter"
            yield Result(work, times_as_long(peer, plain), at_least=behind, note=note)


def decisions(arena: Arena, size: int) -> Iterator[Result]:
    ours = arena.contender("tenantry", size)
    baseline = Entry(ours, "get_by_key")
    entries = {rule: Entry(ours, "decision", (rule,)) for rule in RULES}
    take_turns([baseline, *entries.values()], rounds=60, each=SAMPLE)
    for rule, entry in entries.items():
        yield ratio(
            f"Decision by the {rule} rule, p95, to a get()", entry, baseline, p95, at_most=2
        )
    most = max(entry.round_trips() for entry in entries.values())
    yield Result("Decision by any rule: statements", most, "", 1)


def requests(arena: Arena, size: int) -> Iterator[Result]:
    contenders = [arena.contender(name, size) for name in ("tenantry", "plain")]
    for label, tenants in (("", None), (" of a full page", World(size).busy())):
        ours, plain = (Entry(each, "list_request", tenants=tenants) for each in contenders)
        take_turns([ours, plain], rounds=40, each=SAMPLE)
        yield ratio(f"List request{label}, to plain DRF", ours, plain, at_most=1.25)
    yield Result("List request: statements", ours.round_trips(), "", 4)


def subtrees(arena: Arena, size: int) -> Iterator[Result]:
    ours = arena.contender("tenantry", size)
    roots = {ours.world.subtree: 0, FAMILY: size - size % FAMILY - FAMILY}
    for (tenants, root), (question, target) in product(roots.items(), SUBTREE_TARGETS.items()):
        policy, join = (Entry(ours, "subtree", (root, question, on)) for on in (True, False))
        take_turns([policy, join], rounds=20, each=2)
        work = f"Subtree of {tenants:,}: {question}, to the join with no policy"
        yield ratio(work, policy, join, at_most=target)


def provisioning(arena: Arena, size: int) -> Iterator[Result]:
    ours, theirs = (Entry(arena.contender(n, size), "provision") for n in ("tenantry", "schemas"))
    bare = Entry(ours.contender, "provision", (False,))
    take_turns([ours, bare, theirs], rounds=20, each=2)
    for label, entry in (("with a first administrator", ours), ("without one", bare)):
        work = f"Provisioning: django-tenants, to ours {label}"
        yield ratio(work, theirs, entry, at_least=20)


def growth(arena: Arena, size: int) -> Iterator[Result]:
    worlds = [arena.contender("tenantry", tenants) for tenants in (size, 1000)]
    for world in worlds:  # `decisions` leaves trust grants behind, so both get them
        Entry(world, "decision", ("trust",)).go(SAMPLE)
    for label, work, arguments, each in (
        ("Decision", "decision", ("member",), SAMPLE),
        ("List request", "list_request", (), SAMPLE),
        ("Provisioning", "provision", (), 4),
    ):
        large, small = (Entry(world, work, arguments) for world in worlds)
        take_turns([large, small], rounds=25, each=each, agree=False)
        work = f"{label} among {size:,} tenants, to 1,000"
        yield ratio(work, large, small, at_most=1.2)


def bulk(arena: Arena, size: int) -> Iterator[Result]:
    ours, many = arena.contender("tenantry", size), max(size // 10, 1000)
    for label, work in (("Move", "move"), ("Auto-revoke", "auto_revoke"), ("Export", "export")):
        large, small = (Entry(ours, work, (items,)) for items in (many, many // 10))
        take_turns([large, small], rounds=5, each=1)
        work = f"{label}: {many:,} items, to {many // 10:,}"
        yield ratio(work, large, small, at_most=12)


COMPARISONS: dict[str, Callable[[Arena, int], Iterator[Result]]] = {
    compare.__name__: compare
    for compare in (queries, decisions, requests, subtrees, provisioning, growth, bulk)
}
