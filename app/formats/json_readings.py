"""Readings sent as JSON."""

import json
from collections import defaultdict
from contextlib import suppress
from functools import lru_cache
from operator import itemgetter
from typing import Any

import numpy as np

from app.errors import InvalidError, MalformedError, TooLargeError
from app.formats.batch import Batch, Readings, Rejection
from app.formats.named_rows import MOST_CELLS, NamedRows, check_count, partial_reason
from app.formats.names import check_name, check_signal_name
from app.formats.scalars import (
    CODES_FOR_LABELS,
    LARGEST_NUMBER,
    TimeKind,
    is_label,
    now,
    parse_number,
    parse_time,
    quoted,
)
from engine.core.rows import VALUE

MOST_ROWS = 250_000

_LEAST_FOR_COLUMNS = 16
_MOST_VALUES = 6 * MOST_ROWS
_TOO_MANY = f"The body has too many rows. Send at most {MOST_ROWS:,} at a time, or send a table file."
_TOO_MANY_FIELDS = (
    f"The body has too many rows or values. Send at most {MOST_ROWS:,} rows and about {_MOST_VALUES:,} "
    "fields at a time, or send a table file."
)
_TOO_SPARSE = (
    f"The body's rows, each times the number of names that its asset has here, come to over {MOST_CELLS:,}. "
    "Send fewer at a time, or put the values of one time in one row."
)
_FIELDS = frozenset({"asset", "time", "value", "values"})
_NUMBERS = frozenset({float, int})
_EXAMPLE = '{"time": 250, "value": 0.47}'


def read_json(body: bytes, asset: str | None) -> Batch:
    """Read one object or an array of them. `asset` is the one that the route names, if any."""
    rows = _load(body)
    if len(rows) >= _LEAST_FOR_COLUMNS and (plain := _as_columns(rows, asset)):
        return plain
    for row in rows:
        if type(row) is dict and "values" in row:
            return _of_machines(rows, asset)
    batch, arrival = Batch(), now()
    by_asset: dict[str, list[tuple[int, bool, float, float]]] = {}
    for index, row in enumerate(rows):
        try:
            if _has_value(row):
                name, (kind, time) = _asset_of(row, asset), _time_of(row, arrival)
                reading = index, kind == "timestamp", time, parse_number(row["value"], "value")
                by_asset.setdefault(name, []).append(reading)
            else:
                batch.skipped += 1
        except ValueError as error:
            batch.rejected.append(Rejection(index, str(error)))
    batch.readings = {name: Readings.of(found) for name, found in by_asset.items()}
    return batch


def _as_columns(rows: list[Any], asset: str | None) -> Batch | None:
    """The same batch, several times sooner, where every row is sound and its time is a number."""
    fields = ("time", "value") if asset else ("time", "value", "asset")
    try:
        if set(map(type, rows)) != {dict} or set(map(len, rows)) != {len(fields)}:
            return None
        times, values, *names = zip(*map(itemgetter(*fields), rows), strict=True)
        if not {*map(type, times), *map(type, values)} <= _NUMBERS:
            return None
        numbers = np.array((times, values), np.float64) + 0.0
        positions: dict[Any, list[int]] = defaultdict(list)
        for position, name in enumerate(names[0] if names else [asset] * len(rows)):
            positions[name].append(position)
        if not (np.abs(numbers) <= LARGEST_NUMBER).all() or any(
            check_name(name) is not name for name in positions
        ):
            return None
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    whole = Readings(np.arange(len(rows)), np.zeros(len(rows), np.bool_), numbers[0], numbers[1])
    return Batch({name: whole[np.array(own)] for name, own in positions.items()})


def _of_machines(rows: list[Any], asset: str | None) -> Batch:
    """For a body in which some row has `values`."""
    batch, arrival = Batch(), now()
    machines: dict[str, NamedRows] = defaultdict(NamedRows)
    for index, row in enumerate(rows):
        try:
            values, faults = _values_of(row)
            if values:
                name, (kind, time) = _asset_of(row, asset), _time_of(row, arrival)
                machines[name].add(index, kind == "timestamp", time, values)
            if faults:
                batch.rejected.append(
                    Rejection(index, partial_reason(faults[0], len(faults), kept=bool(values)))
                )
            elif not values:
                batch.skipped += 1
        except ValueError as error:
            batch.rejected.append(Rejection(index, str(error)))
    if sum(machine.cells for machine in machines.values()) > MOST_CELLS:
        raise TooLargeError(_TOO_SPARSE)
    batch.readings = {name: machine.readings() for name, machine in machines.items() if machine.cells}
    return batch


def _values_of(row: Any) -> tuple[dict[str, float], list[str]]:
    """The row's good values by name, and what is wrong with the others."""
    if type(row) is not dict or "values" not in row:
        return {VALUE: parse_number(row["value"], "value")} if _has_value(row) else {}, []
    values, faults = _members(row["values"])
    if not _is_empty(row.get("value")):
        try:
            value = parse_number(row["value"], "value")
        except ValueError as error:
            return values, [str(error), *faults]
        if float(values.setdefault(VALUE, value)) != value:
            raise ValueError(f"`value` is {value}, but `values.value` is {values[VALUE]}. Send one of them.")
    return values, faults


def _members(sent: Any) -> tuple[dict[str, float], list[str]]:
    if not isinstance(sent, dict):
        fault = f'`values` is {quoted(sent)}. Send an object such as {{"vibration": 3.1, "speed": 1450}}.'
        return {}, [] if _is_empty(sent) else [fault]
    check_count(sent, "`values` has")
    # The usual row is checked whole, several times sooner. A NaN or a huge number spoils the sum.
    with suppress(ValueError, OverflowError):
        if _NUMBERS.issuperset(map(type, sent.values())) and sum(map(abs, sent.values())) <= LARGEST_NUMBER:
            _check_names(tuple(sent))
            return sent, []
    values, faults = {}, []
    for name, raw in sent.items():
        try:
            if not _is_empty(raw):
                values[name] = parse_number(raw, f"values.{check_signal_name(name)}")
        except ValueError as error:
            faults.append(f"{error} {CODES_FOR_LABELS}" if is_label(raw) else str(error))
    return values, faults


@lru_cache(maxsize=64)
def _check_names(names: tuple[str, ...]) -> None:
    """A machine sends the same names every time."""
    for name in names:
        check_signal_name(name)


def _load(body: bytes) -> list[Any]:
    # Parsed, a body of tiny values would take thirty times its size, so they are counted first.
    if len(body) > _MOST_VALUES and sum(body.count(mark) for mark in b",[{") > _MOST_VALUES:
        raise TooLargeError(_TOO_MANY_FIELDS)
    try:
        # Python's parser takes a bare NaN, so that it costs one row and not the whole batch.
        parsed = json.loads(body)
    except RecursionError:
        raise MalformedError("The JSON is nested too deeply. Send an array of flat objects.") from None
    except ValueError as error:
        raise MalformedError(f"The body is not valid JSON: {error}. Send, for example, {_EXAMPLE}.") from None
    if not isinstance(parsed, list | dict):
        raise InvalidError(f"The body is {quoted(parsed)}. Send {_EXAMPLE}, or an array of such objects.")
    if len(parsed) > MOST_ROWS:
        raise TooLargeError(_TOO_MANY)
    return parsed if isinstance(parsed, list) else [parsed]


def _has_value(row: Any) -> bool:
    if not isinstance(row, dict):
        raise ValueError(f"The row is {quoted(row)}. Send an object such as {_EXAMPLE}.")
    if "value" not in row:
        raise ValueError(f"`value` is missing. Send an object such as {_EXAMPLE}.")
    value = row["value"]
    return type(value) is float or not _is_empty(value)


def _is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _asset_of(row: dict[str, Any], route_asset: str | None) -> str:
    if "asset" not in row:
        if route_asset is None:
            raise ValueError("`asset` is missing. Name it in each row, or post to /v1/assets/{id}/readings.")
        return route_asset
    name = check_name(row["asset"])
    if route_asset not in (None, name):
        raise ValueError(f"`asset` is {quoted(name)}, not the one in the URL. Post it to /v1/readings.")
    return name


def _time_of(row: dict[str, Any], arrival: float) -> tuple[TimeKind, float]:
    if "time" in row:
        return parse_time(row["time"])
    # A misspelt `time` must not be stored as "now".
    if unknown := sorted(row.keys() - _FIELDS):
        raise ValueError(f"`time` is missing, and {quoted(unknown[0])} is not a field. Name the time `time`.")
    return "timestamp", arrival
