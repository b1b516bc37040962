"""Tables as CSV that opens right in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

_ROWS_AT_ONCE = 5000
_FORMULA_STARTS = tuple("=+-@\t\r")
# Without this mark, Excel reads UTF-8 in the machine's legacy encoding.
_BYTE_ORDER_MARK = "\ufeff"


def as_csv(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, ascii_only: bool = False
) -> Iterator[str]:
    """The text in pieces. `ascii_only` leaves out the byte-order mark, which trips simple readers."""
    yield ("" if ascii_only else _BYTE_ORDER_MARK) + _lines([header])
    remaining = iter(rows)
    while block := list(islice(remaining, _ROWS_AT_ONCE)):
        yield _lines(block)


def _lines(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
