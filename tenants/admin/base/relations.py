"""What a tenant is related to, as each app reports it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from .parts import Text


@dataclass(frozen=True)
class Node:
    """A tenant in the picture. `note` is its second line, and `beyond` are drawn behind it."""

    name: Text
    url: str = ""
    note: Text = ""
    beyond: Sequence["Node"] = ()


@dataclass(frozen=True)
class Related:
    """Tenants related in one way. Fetch `SHOWN` of them at most, and count the rest in `total`."""

    SHOWN: ClassVar[int] = 4

    label: Text
    side: str  # "above", "below", "left" or "right"
    nodes: Sequence[Node]
    total: int = 0
    url: str = ""  # where all of them are listed
    arrow: str = ""  # "in" points at this tenant, "out" away from it
    kind: str = "tree"  # its colour: "tree", "trust" or "bridge"


Finder = Callable[[Any], Iterable[Related]]
_finders: list[Finder] = []


def register_relations(finder: Finder) -> Finder:
    """Add `function(page)`'s relations to the picture. It must check `page.may` itself."""
    _finders.append(finder)
    return finder


def relations_of(page: Any) -> list[Related]:
    return [related for find in _finders for related in find(page) if related.nodes]
