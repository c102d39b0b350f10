"""Which row of a file is its header, and which of its columns holds what."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import islice
from typing import NamedTuple

from django.utils.translation import gettext as _

from ..core.validation import name_key
from ..errors import Invalid
from .sheets import MAX_COLUMNS, MAX_TITLE_ROWS, format_list, unreadable

# Those that are found by their own names.
COLUMNS = ("name", "parent", "admin_email", "self_managed")
FIELDS = (*COLUMNS, "display_name")

_TENANT_WORD = (
    "(?:tenant|account|compan(?:y|ie)|organi[sz]ation(?:al)?(?:unit)?|org(?:unit)?|customer|client"
    "|agency|department|dept|(?:business)?unit|entity|institution|(?:public)?body|division)"
)
_ID = "(?:id|uuid|key|code|slug|number|no|ref)"
_PARENT_WORD = (
    f"(?:parent{_TENANT_WORD}?|{_TENANT_WORD}parent|reports?(?:ing)?to|partof|belongsto|subunitof)"
)
# Other headings for a field, best first, as `normalize_heading` gives them. There are none for
# an administrator or a barrier: a guess must not decide who gets in.
_NAMES = (
    f"{_TENANT_WORD}(?:name|title)|nameof(?:the)?{_TENANT_WORD}",
    "(?:display|legal|official|full)name|nom|nombre|nome|naam|navn|namn|nazwa|bezeichnung|firma",
    _TENANT_WORD,
    "title|label",
)
_PARENTS_BY_NAME = f"{_PARENT_WORD}(?:name|title)?s?"
_PARENTS_BY_KEY = f"{_PARENT_WORD}{_ID}s?"


@dataclass(frozen=True)
class ColumnLayout:
    """Which headings hold which fields, as the caller gives them.

    An empty heading in `columns` says that the file has no column for that field.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    key: str = ""

    def __post_init__(self) -> None:
        if unknown := [name for name in self.columns if name not in FIELDS]:
            message = _("%(field)r is not one of the fields: %(fields)s.")
            details = {"field": unknown[0][:50], "fields": ", ".join(FIELDS)}
            raise Invalid(message % details, code="unknown-column", field="columns")


class Header(NamedTuple):
    """A row that may be the header. Of two, the one that compares greater is the likelier."""

    certainty: int  # 2: it has the name's heading; 1: a common word for that; 0: it is a guess
    known: int
    width: int
    row: int


def normalize_heading(heading: str) -> str:
    """A heading in lower case, with only its letters and digits."""
    return "".join(filter(str.isalnum, name_key(heading[:100])))


def find_header(rows: Iterable[tuple[int, Sequence[str]]], layout: ColumnLayout) -> Header | None:
    """The row that names the most of our columns, since a title may say "Name" too."""
    filled = islice((row for row in rows if any(row[1])), MAX_TITLE_ROWS + 1)
    head = {number: cells[:MAX_COLUMNS] for number, cells in filled}
    head = {n: row for n, row in head.items() if index_of(layout.key, row) is not None} or head
    name = layout.columns.get("name") or "name"
    wanted = {*COLUMNS, *layout.columns.values(), layout.key}
    candidates = [
        Header(2, len({index_of(each, cells) for each in wanted} - {None}), len(cells), number)
        for number, cells in head.items()
        if index_of(name, cells) is not None
    ]
    if candidates or not head:
        return max(candidates, key=lambda header: header.known, default=None)
    # A word such as "Agency" may be a value as well, so it counts only above the widest row.
    widths = {n: max(i for i, cell in enumerate(cells, 1) if cell) for n, cells in head.items()}
    widest = max(widths, key=widths.__getitem__)
    for number, width in widths.items():
        is_title = width == 1 and number != widest
        if number <= widest and not is_title and _first(_NAMES, head[number]) is not None:
            return Header(1, 0, width, number)
    return Header(0, 0, widths[widest], widest)


def index_of(heading: str, headings: Sequence[str]) -> int | None:
    if heading and heading in headings:
        return headings.index(heading)
    letters = normalize_heading(heading)
    return next(
        (i for i, h in enumerate(headings) if letters and normalize_heading(h) == letters), None
    )


def assign_fields(headings: Sequence[str], layout: ColumnLayout) -> list[str]:
    """For each column one of our fields, or else an empty text."""
    fields = [""] * len(headings)
    for name, heading in layout.columns.items():
        if heading:
            index = required_index(heading, headings, name)
            if fields[index]:
                message = _("The column %(heading)r cannot hold both %(one)s and %(other)s.")
                details = {"heading": heading[:100], "one": fields[index], "other": name}
                raise Invalid(message % details, code="duplicate-column", field="columns")
            fields[index] = name
    own = {normalize_heading(name): name for name in COLUMNS if name not in layout.columns}
    fields = [
        name or own.get(normalize_heading(h), "") for name, h in zip(fields, headings, strict=True)
    ]
    # In a file that is written in our own terms, every other column is meant as an attribute.
    in_our_terms = "name" in fields and not layout.columns and not layout.key
    for name in () if in_our_terms else ("name", "parent"):
        if name not in fields and name not in layout.columns:
            free = ["" if taken else h for taken, h in zip(fields, headings, strict=True)]
            found = _first(_NAMES, free) if name == "name" else likely_parent(free, layout.key)
            if found is not None:
                fields[found] = name
    return fields


def required_index(heading: str, headings: Sequence[str], field: str) -> int:
    if (index := index_of(heading, headings)) is None:
        message = _("The file has no column %(heading)r for %(field)s. It has: %(headings)s.")
        details = {"heading": heading[:100], "field": field, "headings": format_list(headings)}
        raise Invalid(message % details, code="unknown-column", field="columns")
    return index


def likely_parent(headings: Sequence[str], key: str = "") -> int | None:
    patterns = [_PARENTS_BY_NAME, _PARENTS_BY_KEY]
    return _first([*(reversed(patterns) if key else patterns), "parent.+"], headings)


def resembles(heading: str, column: str) -> bool:
    typed, ours = normalize_heading(heading), normalize_heading(column)
    overlaps = ours in typed or (len(typed) > 4 and typed in ours)
    return overlaps or SequenceMatcher(None, typed, ours).ratio() > 0.75


def no_header(headings: Sequence[str]) -> Invalid:
    message = _(
        "No header row was found that has a column of names. The headings seem to be: %s. "
        "Say which holds the names (--column name=HEADING)."
    )
    return unreadable(message % format_list(headings), "no-header")


def _first(patterns: Iterable[str], headings: Sequence[str]) -> int | None:
    letters = list(map(normalize_heading, headings))
    found = (i for p in patterns for i, each in enumerate(letters) if re.fullmatch(p, each))
    return next(found, None)
