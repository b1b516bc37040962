"""The readings: the truth from which every answer can be rebuilt.

A row holds the signal `value`, or infinity where it has none. A machine's other values are in `others`, as
little-endian floats in the order of the asset's names, with NaN for none. It lacks names added later.
"""

from collections.abc import Mapping, Sequence
from itertools import chain, repeat
from operator import itemgetter
from typing import Any

import numpy as np
import sqlalchemy as sa

from app.store import driver
from app.store.database import Transaction, is_postgresql, upsert
from app.store.span import Span
from app.store.tables import readings
from engine.core.rows import VALUE, Rows

_TIMES_AT_ONCE = 5000
_SELECT = sa.select(readings.c.time, readings.c.value, readings.c.others)
_SELECT_SPAN = (
    "SELECT {} FROM readings WHERE asset_key = ? AND time > ? AND time <= ? ORDER BY time {} LIMIT ?"
)
_PACKED = "SELECT string_agg(float8send(time) || float8send(value), '') FROM ({}) AS span"
# A row of PostgreSQL's binary COPY: its number of fields, then each field's size and value.
_COPIED_ROW = np.dtype(">i2, >i4, >i8, >i4, >f8, >i4, >f8")
_LEAST_TO_COPY = 4
_INSERT_ROW = "INSERT INTO readings (asset_key, time, value) VALUES (?, ?, ?)"
_INSERT_WIDE_ROW = "INSERT INTO readings (asset_key, time, value, others) VALUES (?, ?, ?, ?)"


def insert(transaction: Transaction, by_asset: Mapping[int, Rows]) -> None:
    """Store readings at times that hold none yet. Their names are `value` and then the asset's others."""
    wide = [row for key, new in by_asset.items() if len(new.names) > 1 for row in _encoded(key, new)]
    driver.execute_each(transaction, _INSERT_WIDE_ROW, wide)
    by_asset = {key: new for key, new in by_asset.items() if len(new.names) == 1} if wide else by_asset
    if not is_postgresql(transaction) or sum(map(len, by_asset.values())) < _LEAST_TO_COPY:
        columns = (
            (repeat(key), new.times.tolist(), new.values[:, 0].tolist()) for key, new in by_asset.items()
        )
        driver.execute_each(
            transaction, _INSERT_ROW, [row for each in columns for row in zip(*each, strict=False)]
        )
        return
    keys = np.repeat(list(by_asset), [len(new) for new in by_asset.values()])
    times = np.concatenate([new.times for new in by_asset.values()])
    values = np.concatenate([new.values[:, 0] for new in by_asset.values()])
    rows = np.empty(len(keys), _COPIED_ROW)
    for position, column in enumerate((3, 8, keys, 8, times, 8, values)):
        rows[f"f{position}"] = column
    driver.copy_in(transaction, "readings (asset_key, time, value)", rows.tobytes())


def put(transaction: Transaction, asset_key: int, rows: Rows) -> None:
    """As `insert`, in place of any at the same times."""
    statement = upsert(transaction, readings)
    statement = statement.on_conflict_do_update(
        index_elements=readings.primary_key,
        set_={"value": statement.excluded.value, "others": statement.excluded.others},
    )
    transaction.execute(
        statement, [dict(zip(readings.c.keys(), row, strict=True)) for row in _encoded(asset_key, rows)]
    )


def at_times(
    transaction: Transaction, asset_key: int, times: Sequence[float], names: tuple[str, ...]
) -> Rows:
    """`names` are the asset's other names, here and below."""
    if not times:
        return Rows(np.empty(0), (VALUE, *names), np.empty((0, 1 + len(names))))
    found: list[Any] = []
    for start in range(0, len(times), _TIMES_AT_ONCE):
        wanted = readings.c.time.in_(times[start : start + _TIMES_AT_ONCE])
        found += transaction.execute(_SELECT.where(readings.c.asset_key == asset_key, wanted))
    return _decoded(sorted({row[0]: row for row in found}.values(), key=itemgetter(0)), names)


def earliest(transaction: Transaction, span: Span, limit: int, names: tuple[str, ...]) -> Rows:
    return _fetch(transaction, span, limit, "ASC", names)


def latest(transaction: Transaction, span: Span, limit: int, names: tuple[str, ...]) -> Rows:
    return _fetch(transaction, span, limit, "DESC", names)


def first_time(transaction: Transaction, span: Span) -> float | None:
    time: float | None = transaction.scalar(
        sa.select(sa.func.min(readings.c.time)).where(span.holds(readings))
    )
    return time


def last_time(transaction: Transaction, span: Span) -> float | None:
    time: float | None = transaction.scalar(
        sa.select(sa.func.max(readings.c.time)).where(span.holds(readings))
    )
    return time


def count(transaction: Transaction, span: Span) -> int:
    return transaction.scalar(sa.select(sa.func.count()).where(span.holds(readings))) or 0


def delete(transaction: Transaction, span: Span) -> int:
    return transaction.execute(readings.delete().where(span.holds(readings))).rowcount


def _fetch(transaction: Transaction, span: Span, limit: int, order: str, names: tuple[str, ...]) -> Rows:
    """Straight into arrays: a row object for each reading would cost more than the query."""
    query = _SELECT_SPAN.format("time, value, others" if names else "time, value", order)
    bounds = (span.asset_key, float(span.after), float(span.until), limit)
    if names:
        found = driver.fetch(transaction, query, bounds)
        return _decoded(found if order == "ASC" else found[::-1], names)
    if is_postgresql(transaction):
        ((packed,),) = driver.fetch(transaction, _PACKED.format(query), bounds)
        pairs = np.frombuffer(packed or b"", ">f8").astype(np.float64)
    else:
        pairs = np.fromiter(chain.from_iterable(driver.fetch(transaction, query, bounds)), np.float64)
    # An aggregate promises no order, and sorting what is as good as sorted is far cheaper here.
    rows = Rows(pairs[0::2], (VALUE,), pairs[1::2, None])[np.argsort(pairs[0::2], kind="stable")]
    # Names may have been added since the asset's row was read.
    return rows[np.isfinite(rows.values[:, 0])] if np.isinf(rows.values).any() else rows


def _encoded(asset_key: int, rows: Rows) -> list[tuple[int, float, float, bytes | None]]:
    values = np.where(np.isnan(rows.values[:, 0]), np.inf, rows.values[:, 0]).tolist()
    others = rows.values[:, 1:].astype("<f8")
    packed = [
        row.tobytes() if has else None
        for row, has in zip(others, (~np.isnan(others)).any(axis=1), strict=True)
    ]
    return list(zip(repeat(asset_key), rows.times.tolist(), values, packed, strict=False))


def _decoded(found: Sequence[Any], names: tuple[str, ...]) -> Rows:
    size, values = 8 * len(names), np.empty((len(found), 1 + len(names)))
    nothing = np.full(len(names), np.nan, "<f8").tobytes()
    packed = b"".join((bytes(others or b"") + nothing)[:size] for _, _, others in found)
    values[:, 0], values[:, 1:] = (
        [row[1] for row in found],
        np.frombuffer(packed, "<f8").reshape(len(found), len(names)),
    )
    values[np.isinf(values[:, 0]), 0] = np.nan
    return Rows(np.array([row[0] for row in found], np.float64), (VALUE, *names), values)
