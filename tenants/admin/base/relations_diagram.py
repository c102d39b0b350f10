"""Lays a tenant's relations out around it. Each group is bounded, so the picture is too."""

from dataclasses import dataclass, field
from unicodedata import east_asian_width

from django.utils.translation import gettext as _

from .parts import Node, Related

WIDTH, HEIGHT = 168, 46  # of a box; the tenant's own is centred on the origin
SMALL_WIDTH, SMALL_HEIGHT = 136, 24  # of one beyond another
GAP, CAPTION, REACH, DROP, MARGIN = 10, 22, 84, 62, 6
SHOWN_BEYOND = 3


@dataclass
class Box:
    node: Node
    x: int
    y: int
    kind: str
    width: int = WIDTH
    height: int = HEIGHT

    @property
    def name(self) -> str:
        return _shortened(str(self.node.name), 20)

    @property
    def note(self) -> str:
        return _shortened(str(self.node.note), 25)

    @property
    def baseline(self) -> int:
        return 20 if self.node.note else self.height // 2 + 4


@dataclass
class Picture:
    boxes: list[Box] = field(default_factory=list)
    lines: list[tuple[str, str]] = field(default_factory=list)  # a path, and its kind
    captions: list[tuple[str, int, int]] = field(default_factory=list)

    @property
    def frame(self) -> tuple[int, int, int, int]:
        left = min(box.x for box in self.boxes) - MARGIN
        right = max(box.x + box.width for box in self.boxes) + MARGIN
        top = min([box.y for box in self.boxes] + [y - 12 for *_rest, y in self.captions]) - MARGIN
        bottom = max(box.y + box.height for box in self.boxes) + MARGIN
        return left, top, right - left, bottom - top


def shown(related: Related) -> list[tuple[Node, str]]:
    """The group's nodes with their kinds, and one that stands for the rest."""
    nodes = [(node, related.kind) for node in related.nodes[: related.SHOWN]]
    if (rest := max(related.total, len(related.nodes)) - len(nodes)) > 0:
        nodes.append((Node(_("%s more") % f"{rest:,}", related.url), f"{related.kind} more"))
    return nodes


def draw(centre: Node, relations: list[Related]) -> Picture:
    picture = Picture([Box(centre, -WIDTH // 2, -HEIGHT // 2, "centre")])
    on = {side: [r for r in relations if r.side == side] for side in _SIDES}
    half = max(_column(picture, on["left"], -1), _column(picture, on["right"], 1)) // 2
    _row(picture, on["above"], -1, half)
    _row(picture, on["below"], 1, half)
    return picture


_SIDES = ("left", "right", "above", "below")


def _beyond(node: Node) -> list[Node]:
    if len(node.beyond) <= SHOWN_BEYOND:
        return list(node.beyond)
    kept = list(node.beyond[: SHOWN_BEYOND - 1])
    return [*kept, Node(_("%s more") % (len(node.beyond) - len(kept)), node.url)]


def _room(node: Node) -> int:
    return max(HEIGHT, len(_beyond(node)) * (SMALL_HEIGHT + 4) - 4) + GAP


def _column(picture: Picture, groups: list[Related], way: int) -> int:
    """Draw to the left (-1) or the right (1), and answer the height used."""
    height = sum(CAPTION + sum(_room(node) for node, _kind in shown(each)) for each in groups)
    edge = way * WIDTH // 2
    near = edge + way * REACH
    x, y = min(near, near + way * WIDTH), (GAP - CAPTION - height) // 2
    for number, related in enumerate(groups):
        port = HEIGHT * (number + 1) // (len(groups) + 1) - HEIGHT // 2
        picture.captions.append((str(related.label), x + 2, y + CAPTION - 7))
        y += CAPTION
        for node, kind in shown(related):
            middle = y + (_room(node) - GAP) // 2
            picture.boxes.append(Box(node, x, middle - HEIGHT // 2, kind))
            path = _curve(edge, port, near, middle)
            if related.arrow == "in":
                path += f"M{edge + 7 * way} {port - 4}L{edge + way} {port}l{6 * way} 4"
            elif related.arrow == "out":
                path += f"M{near - 7 * way} {middle - 4}L{near - way} {middle}l{-6 * way} 4"
            picture.lines.append((path, kind))
            _fan(picture, node, near + way * WIDTH, middle, way, related.kind)
            y += _room(node)
    return height


def _fan(picture: Picture, node: Node, edge: int, middle: int, way: int, kind: str) -> None:
    others, near = _beyond(node), edge + way * 32
    for number, other in enumerate(others):
        y = middle + (2 * number - len(others) + 1) * (SMALL_HEIGHT + 4) // 2
        x = min(near, near + way * SMALL_WIDTH)
        small = Node(other.name, other.url)
        picture.boxes.append(Box(small, x, y - SMALL_HEIGHT // 2, "far", SMALL_WIDTH, SMALL_HEIGHT))
        picture.lines.append((_curve(edge, middle, near, y), kind))


def _row(picture: Picture, groups: list[Related], way: int, clear: int) -> None:
    """Draw above (-1) or below (1). A row that would meet the columns goes past their end."""
    nodes = [entry for related in groups for entry in shown(related)]
    if not nodes:
        return
    edge = way * HEIGHT // 2
    span = len(nodes) * (WIDTH + GAP) - GAP
    is_wide = span > WIDTH + 2 * REACH
    near = way * max(HEIGHT // 2 + DROP, clear + 30 if is_wide else 0)
    bar = near - way * 18
    label = " · ".join(str(related.label) for related in groups)
    picture.captions.append((label, 8, bar - 8 if way > 0 else bar + 12))
    for number, (node, kind) in enumerate(nodes):
        x = -span // 2 + number * (WIDTH + GAP)
        picture.boxes.append(Box(node, x, min(near, near + way * HEIGHT), kind))
        picture.lines.append((f"M0 {edge}V{bar}H{x + WIDTH // 2}V{near}", kind.split()[0]))


def _curve(x1: int, y1: int, x2: int, y2: int) -> str:
    between = (x1 + x2) // 2
    return f"M{x1} {y1}C{between} {y1} {between} {y2} {x2} {y2}"


def _shortened(text: str, room: float) -> str:
    """SVG text neither wraps nor clips. The whole name is in the box's title."""
    used = 0.0
    for position, letter in enumerate(text):
        broad = east_asian_width(letter) in "WF" or letter in "MWmw@"
        used += 1.9 if broad else 1.35 if letter.isupper() else 0.55 if letter in " ijlt.," else 1
        if used > room and position < len(text) - 1:
            return text[:position].rstrip() + "…"
    return text
