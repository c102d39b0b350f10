"""What pages are made of. Every text here is escaped when shown, unless it is marked safe."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, ClassVar, Self, TypeVar

from django.db.models import TextChoices
from django.utils.functional import Promise

Text = str | Promise
T = TypeVar("T")

_TONES = {
    **dict.fromkeys(("active", "joined", "accepted"), "good"),
    **dict.fromkeys(("pending", "invited", "suspended"), "warning"),
    **dict.fromkeys(("deleted", "revoked", "removed"), "danger"),
}


@dataclass(frozen=True)
class Link:
    """A link or, with `post`, a one-click form. `style` is "", "primary" or "danger"."""

    label: object
    url: str
    style: str = ""
    post: bool = False


@dataclass(frozen=True)
class Badge:
    """`tone` is "", "good", "warning", "danger" or "info"."""

    label: Text
    tone: str = ""

    @classmethod
    def of(cls, status: TextChoices) -> Self:
        """For a member of a TextChoices of statuses."""
        return cls(status.label, _TONES.get(status.value, ""))


@dataclass(frozen=True)
class Code:
    """Text in a fixed-width face, or any other value as indented JSON."""

    value: object


@dataclass(frozen=True)
class Copy:
    """A value with a copy button. With a `label`, only the button is shown."""

    value: object
    label: Text = ""


@dataclass(frozen=True)
class Column:
    """`value` is a function of the row or a dotted attribute. A phone hides a `minor` column."""

    label: Text
    value: str | Callable[[Any], object]
    minor: bool = False

    def of(self, row: object) -> object:
        return self.value(row) if callable(self.value) else attrgetter(self.value)(row)


RowActions = Callable[[Any], Iterable[Link | None]]


class Table:
    def __init__(
        self, columns: Sequence[Column], rows: Iterable[Any], actions: RowActions | None = None
    ) -> None:
        self.columns = columns
        self.rows = [
            (
                [(column, column.of(row)) for column in columns],
                present(actions(row) if actions else ()),
            )
            for row in rows
        ]
        self.has_actions = any(links for _cells, links in self.rows)


@dataclass
class Panel:
    """A titled card. Its template gets `context` and `page`. Two that are `half` share a row."""

    title: Text
    template: str
    context: dict[str, Any] = field(default_factory=dict)
    actions: Sequence[Link | None] = ()
    note: Text = ""
    half: bool = False

    @classmethod
    def facts(cls, title: Text, facts: Iterable[tuple[Text, object]], **options: Any) -> Self:
        """A card of labels and their values."""
        return cls(title, "tenantry/parts/facts.html", {"facts": list(facts)}, **options)

    @classmethod
    def figures(cls, title: Text, figures: Iterable[tuple[Text, object]], **options: Any) -> Self:
        """A card of large numbers with their labels."""
        return cls(title, "tenantry/parts/figures.html", {"figures": list(figures)}, **options)

    @classmethod
    def text(cls, title: Text, *paragraphs: object, **options: Any) -> Self:
        """A card of paragraphs."""
        return cls(title, "tenantry/parts/text.html", {"paragraphs": paragraphs}, **options)

    @classmethod
    def table(
        cls,
        title: Text,
        columns: Sequence[Column],
        rows: Iterable[Any],
        *,
        row_actions: RowActions | None = None,
        empty: Text = "",
        **options: Any,
    ) -> Self:
        """A card with a table. It has no paging, so the caller must limit `rows`."""
        context = {"table": Table(columns, rows, row_actions), "empty": empty, "label": title}
        return cls(title, "tenantry/parts/table.html", context, **options)


@dataclass(frozen=True)
class Task:
    """Something that awaits the viewer's action."""

    text: Text
    actions: Sequence[Link | None] = ()


def present(items: Iterable[T | None]) -> list[T]:
    """The items that are not None or empty."""
    return [item for item in items if item]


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
