"""The step that every push shares: store each reading once, and update its asset's state."""

import json
import math
from collections.abc import Iterable

import numpy as np

from app.formats.batch import Batch, Readings, Rejection
from app.formats.scalars import TimeKind, now, quoted
from app.services.access.permissions import may_reach, out_of_reach
from app.services.common.backend import Backend
from app.services.common.lookup import no_such_asset, wrong_time_kind
from app.services.readings.deduplication import OnConflict, deduplicate
from app.services.readings.receipts import Tally
from app.services.state import loading
from app.services.state.changes import Changes
from app.store import readings
from app.store.assets import AssetRow
from engine.core.rows import MOST_NAMES, VALUE, Rows


def store(
    backend: Backend,
    changes: Changes,
    locked: dict[str, AssetRow],
    pushes: Iterable[tuple[Batch, Tally]],
    on_conflict: OnConflict,
) -> None:
    """Each batch's rows are counted in its own tally. No two batches may name the same asset."""
    appended: dict[int, Rows] = {}
    for batch, tally in pushes:
        appended |= _deduplicated(backend, changes, locked, batch, on_conflict, tally)
    _append(backend, changes, locked, appended)


def _deduplicated(
    backend: Backend,
    changes: Changes,
    locked: dict[str, AssetRow],
    batch: Batch,
    on_conflict: OnConflict,
    tally: Tally,
) -> dict[int, Rows]:
    """Store what rewrites the past. Returns, by asset key, the readings that only follow it."""
    tally.skipped += batch.skipped
    tally.reject(batch.rejected)
    appended: dict[int, Rows] = {}
    arrival = now()
    for name, rows in batch.readings.items():
        asset = locked.get(name)
        if asset is None or not may_reach(backend, asset):
            reason = no_such_asset(name) if asset is None else out_of_reach(name)
            tally.reject([Rejection(row, reason) for row in rows.rows.tolist()])
            continue
        if name in batch.as_numbers and wrong_time_kind(asset, "timestamp"):
            rows = batch.as_numbers[name]
        rows, last_time = _of_its_kind(asset, rows, tally), _or_never(asset.last_time)
        rows, earlier = _with_known_names(asset, rows, tally), rows.times[rows.times <= last_time].tolist()
        stored = readings.at_times(changes.transaction, asset.key, earlier, asset.other_names)
        if new := deduplicate(rows, stored, on_conflict, tally):
            asset.last_time, asset.heard_at = max(last_time, float(new.times[-1])), arrival
            if new.times[0] > max(last_time, _or_never(asset.life_start)):
                appended[asset.key] = new
            else:
                readings.put(changes.transaction, asset.key, new)
                changes.rewritten(asset, float(new.times[0]))
    return appended


def _append(
    backend: Backend, changes: Changes, locked: dict[str, AssetRow], appended: dict[int, Rows]
) -> None:
    readings.insert(changes.transaction, appended)
    growing = [asset for asset in locked.values() if asset.key in appended]
    cached = loading.cached_states(backend.states, growing, to_change=True)
    for asset in growing:
        changes.appended(asset, cached.get(asset.key), appended[asset.key])


def _of_its_kind(asset: AssetRow, rows: Readings, tally: Tally) -> Readings:
    """The rows on the asset's kind of time, which its first reading fixes."""
    first = bool(rows.calendar[0])
    if len(rows) == 1 and asset.time_kind == ("timestamp" if first else "number"):
        return rows
    for calendar in (first, not first):
        kind: TimeKind = "timestamp" if calendar else "number"
        if asset.time_kind != kind and (of_kind := rows.calendar == calendar).any():
            if reason := wrong_time_kind(asset, kind):
                tally.reject([Rejection(row, reason) for row in rows.rows[of_kind].tolist()])
                rows = rows[~of_kind]
            else:
                asset.time_kind = kind
    return rows


def _with_known_names(asset: AssetRow, rows: Readings, tally: Tally) -> Readings:
    """Add new names to the asset's. Values of those that it has no room for are rejected."""
    if not rows.names and asset.names is None:
        return rows
    # The usual push of a machine: every name is known, and there is no bare value.
    if rows.names == asset.other_names and asset.names and np.isnan(rows.values).all():
        return rows
    known = json.loads(asset.names) if asset.names else [VALUE] * (asset.last_time is not None)
    # `value` has a column of its own, so there is always room for it.
    new = sorted(set(rows.table().present()) - set(known), key=lambda name: (name != VALUE, name))
    room = max(MOST_NAMES - len(known), VALUE in new)
    asset.names = json.dumps([*known, *new[:room]]) if new else asset.names
    if len(new) <= room:
        return rows
    table, reason = (
        rows.table(),
        f"An asset holds at most {MOST_NAMES} names, so {quoted(new[room])} was not stored.",
    )
    lost = (~np.isnan(table.columns(tuple(new[room:])))).any(axis=1)
    tally.reject([Rejection(row, reason) for row in rows.rows[lost].tolist()])
    return rows[np.flatnonzero((~np.isnan(table.columns((VALUE, *asset.other_names)))).any(axis=1))]


def _or_never(time: float | None) -> float:
    return -math.inf if time is None else time
