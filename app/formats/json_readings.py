"""Readings sent as JSON."""

import json
from collections import defaultdict
from operator import itemgetter
from typing import Any

import numpy as np

from app.errors import InvalidError, MalformedError, TooLargeError
from app.formats.batch import Batch, Readings, Rejection
from app.formats.names import check_name
from app.formats.scalars import LARGEST_NUMBER, TimeKind, now, parse_number, parse_time, quoted

MOST_ROWS = 250_000

_LEAST_FOR_COLUMNS = 16
_MOST_VALUES = 6 * MOST_ROWS
_TOO_MANY = f"The body has too many rows. Send at most {MOST_ROWS:,} at a time, or send a table file."
_FIELDS = frozenset({"asset", "time", "value"})
_EXAMPLE = '{"time": 250, "value": 0.47}'


def read_json(body: bytes, asset: str | None) -> Batch:
    """Read one object or an array of them. `asset` is the one that the route names, if any."""
    rows = _load(body)
    if len(rows) >= _LEAST_FOR_COLUMNS and (plain := _as_columns(rows, asset)):
        return plain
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
        if not {*map(type, times), *map(type, values)} <= {float, int}:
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


def _load(body: bytes) -> list[Any]:
    # Parsed, a body of tiny values would take thirty times its size, so they are counted first.
    if len(body) > _MOST_VALUES and sum(body.count(mark) for mark in b",[{") > _MOST_VALUES:
        raise TooLargeError(_TOO_MANY)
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
    return not (value is None or (isinstance(value, str) and not value.strip()))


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
