"""The columns that the user named."""

from collections import Counter
from dataclasses import dataclass, field

from app.errors import InvalidError
from app.formats.scalars import CODES_FOR_LABELS, parse_number, quoted
from app.formats.tables.cells.kinds import usual_kind
from app.formats.tables.layout import TableOptions
from app.formats.tables.structure.columns import Column, find_columns, listed

_EVERY = "*"


@dataclass(frozen=True, slots=True)
class Stated:
    """None is left open, and an empty list says that there is none."""

    time: list[Column] | None
    asset: list[Column] | None
    values: list[Column]
    """With a machine's conditions."""
    every: bool
    more: bool = False
    """Whether a machine has signals beside `values`, which are still to be found."""
    conditions: list[Column] = field(default_factory=list)
    thresholds: dict[Column, float] = field(default_factory=dict)

    @property
    def columns(self) -> list[Column]:
        return [*self.values, *(self.time or []), *(self.asset or [])]


def find_stated(columns: list[Column], options: TableOptions) -> Stated:
    if options.values and options.signals:
        raise InvalidError(
            "Both `value` and `signal` are set. Keep `signal` if the columns are one machine's signals, or "
            "`value` if each is an asset.",
            field="signals",
        )
    every = options.values == (_EVERY,)
    values = [] if every else [find_columns(columns, each, "value", "values")[0] for each in options.values]
    signals = _signals(columns, [each for each in options.signals if each != _EVERY])
    values = list(dict.fromkeys([*values, *signals]))
    conditions = list(dict.fromkeys(_condition(columns, each) for each in options.conditions))
    stated = Stated(
        _or_none(columns, options.time, "time"),
        _or_none(columns, options.asset, "asset"),
        values + conditions,
        every=every or _EVERY in options.signals,
        more=_EVERY in options.signals or bool(conditions and not values),
        conditions=conditions,
        thresholds={column: threshold for column, threshold in signals.items() if threshold is not None},
    )
    if twice := [column for column, count in Counter(stated.columns).items() if count > 1]:
        holders = {"conditions": conditions, "signals": list(signals), "values": values, "asset": twice}
        roles = "`signal`, `condition`" if options.is_machine else "`value`"
        raise InvalidError(
            f"{listed(twice[:1])} is given twice. Give `time`, {roles} and `asset` different columns.",
            field=next(option for option, held in holders.items() if twice[0] in held),
        )
    return stated


def _or_none(columns: list[Column], wanted: str | None, option: str) -> list[Column] | None:
    if wanted is None:
        return None
    if wanted.lower() == "none" and all(column.name != "none" for column in columns):
        return []
    return find_columns(columns, wanted, option, option)


def _signals(columns: list[Column], entries: list[str]) -> dict[Column, float | None]:
    """Each with its threshold."""
    found: dict[Column, float | None] = {}
    for entry in entries:
        header, limit = _split(columns, entry)
        column = find_columns(columns, header, "signal", "signals")[0]
        try:
            threshold = found.get(column) if limit is None else parse_number(limit, "threshold")
        except ValueError:
            raise InvalidError(
                f"`signal` is {quoted(entry)}, but {quoted(limit)} is no usable threshold. Write it as in "
                f"{quoted(header + '=7.1')}.",
                field="signals",
            ) from None
        if found.get(column) not in (None, threshold):
            raise InvalidError(f"{listed([column])} is given two thresholds. Keep one.", field="signals")
        found[column] = threshold
    return found


def _condition(columns: list[Column], entry: str) -> Column:
    if _split(columns, entry)[1] is not None:
        raise InvalidError(
            f"`condition` is {quoted(entry)}, but only a signal has a threshold. Give the column alone.",
            field="conditions",
        )
    column = find_columns(columns, entry, "condition", "conditions")[0]
    if column.kind not in ("number", "empty") and usual_kind(column.cells) != "number":
        example = next((cell for cell in column.cells if cell.strip()), "")
        raise InvalidError(
            f"The condition {listed([column])} has text such as {quoted(example)}, and conditions must be "
            f"numbers. {CODES_FOR_LABELS} Or leave the column out.",
            field="conditions",
        )
    return column


def _split(columns: list[Column], entry: str) -> tuple[str, str | None]:
    """The two sides of "Column=threshold". A header may hold the sign too."""
    if "=" not in entry or any(column.label.casefold() == entry.strip().casefold() for column in columns):
        return entry, None
    header, _, threshold = entry.rpartition("=")
    return header, threshold
