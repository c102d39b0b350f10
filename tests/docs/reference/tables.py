"""Fills each Markdown table that follows a line `<!-- table: NAME -->`.

The code decides which rows there are, and gives the cells that it knows. The other cells are
written by hand in the page, and are kept.
"""

import re

TABLE = re.compile(r"^(<!-- table: (.+) -->\n\n)((?:\|.*\n)+)", re.MULTILINE)
MAY_BE_EMPTY = {"Notes"}


def fill(pages, tables):
    """The new text of each page, and what a person must still write.

    A table maps the first cell of each row to its known cells, by their column's heading.
    """
    faults, unplaced = [], dict(tables)

    def filled(match):
        marker, name, old = match.groups()
        if name not in unplaced:
            faults.append(f"Remove the table {name!r}: it is a repeat, or not in the code.")
            return match[0]
        headings, _rule, *rows = (_cells(line) for line in old.splitlines())
        by_hand = {row[0]: dict(zip(headings, row, strict=True)) for row in rows}
        lines = [_line(headings), "|---" * len(headings) + "|"]
        for key, known in unplaced.pop(name).items():
            row = {**by_hand.get(key, {}), headings[0]: key, **known}
            lines.append(_line(row.get(heading, "") for heading in headings))
            faults.extend(
                f"Write the {heading!r} of {key} in the table {name!r}."
                for heading in headings
                if not (row.get(heading) or heading in known or heading in MAY_BE_EMPTY)
            )
        return marker + "\n".join(lines) + "\n"

    pages = {page: TABLE.sub(filled, text) for page, text in pages.items()}
    faults += [f"Add `<!-- table: {name} -->` and its headings to a page." for name in unplaced]
    return pages, faults


def _cells(line):
    return [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]


def _line(cells):
    return "|" + "".join(f" {cell} |" if cell else " |" for cell in cells)
