"""CSV downloads in which no cell becomes a formula."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

# A spreadsheet set to another separator starts a cell there too, whatever the quotes say.
_FORMULA = re.compile(
    r"""^(?=\s)|(^|[;\t\r\n])(?=[ "\u00a0\u3000]{0,50}[=+\-@\uff1d\uff0b\uff0d\uff20])"""
)


def as_text(value: object) -> str:
    """A cell that no spreadsheet takes for a formula."""
    return _FORMULA.sub(lambda start: f"{start[0]}'", "" if value is None else str(value))


def csv_response(
    name: str, header: Sequence[object], batches: Iterable[Iterable[Sequence[object]]]
) -> StreamingHttpResponse:
    def chunks() -> Iterator[str]:
        yield "\ufeff" + _lines([header])  # without the mark, Excel does not read UTF-8
        yield from map(_lines, batches)

    return StreamingHttpResponse(
        chunks(),
        content_type="text/csv; charset=utf-8",
        headers={"Content-Disposition": content_disposition_header(True, name)},
    )


def _lines(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(map(as_text, row) for row in rows)
    return text.getvalue()
