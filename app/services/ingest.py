"""Store readings, each exactly once, and bring their assets' predictions up to date."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from app.errors import ConflictError, InvalidError, NotFoundError
from app.formats.batch import Batch, Reading, Rejection
from app.formats.scalars import format_time
from app.services import tracks
from app.services.backend import Backend
from app.services.changes import Changes, changing
from app.services.lookup import no_such_asset, wrong_time_kind
from app.services.membership import enrol, find_fleet
from app.services.predictions import outlook_of
from app.services.reports import PredictionReport, Report
from app.store import assets, readings
from app.store.assets import AssetRow
from engine.series import Series

OnConflict = Literal["reject", "replace"]


class RejectedRow(Report):
    index: int
    """The row's position in the request, from 0."""
    reason: str


class Receipt(Report):
    accepted: int
    """Rows that are now stored durably, and were not before."""
    duplicates: int
    skipped: int
    """Rows with a null or empty value."""
    rejected: list[RejectedRow]


class AssetReceipt(Receipt):
    prediction: PredictionReport


@dataclass(slots=True)
class _Tally:
    rejected: list[Rejection] = field(default_factory=list)
    accepted: int = 0
    duplicates: int = 0


def ingest(backend: Backend, batch: Batch, on_conflict: OnConflict, fleet: str | None = None) -> Receipt:
    """With `fleet`, unknown assets are created in it."""
    with changing(backend) as changes:
        locked = _lock(changes, list(batch.readings), fleet)
        return _store(backend, changes, locked, batch, on_conflict)


def ingest_one(
    backend: Backend, name: str, batch: Batch, on_conflict: OnConflict, fleet: str | None = None
) -> AssetReceipt:
    with changing(backend) as changes:
        locked = _lock(changes, [name], fleet)
        if not locked:
            raise NotFoundError(no_such_asset(name), field="id")
        receipt = _store(backend, changes, locked, batch, on_conflict)
    outlook = changes.outlooks.get(locked[name].key) or outlook_of(backend, name)
    return AssetReceipt(**dict(receipt), prediction=outlook.report())


def _lock(changes: Changes, names: list[str], fleet: str | None) -> dict[str, AssetRow]:
    if fleet is None:
        return assets.lock(changes.transaction, names)
    return enrol(changes, names, find_fleet(changes.transaction, fleet, "share", "fleet"))


def _store(
    backend: Backend, changes: Changes, locked: dict[str, AssetRow], batch: Batch, on_conflict: OnConflict
) -> Receipt:
    tally = _Tally(list(batch.rejected))
    appended: dict[int, Series] = {}
    for name, rows in batch.readings.items():
        asset = locked.get(name)
        if asset is None:
            tally.rejected += [Rejection(reading.row, no_such_asset(name)) for reading in rows]
        elif new := _new_readings(changes, asset, _of_its_kind(asset, rows, tally), on_conflict, tally):
            in_order = new.times[0] > max(_or_never(asset.last_time), _or_never(asset.life_start))
            asset.last_time = max(_or_never(asset.last_time), float(new.times[-1]))
            if in_order:
                appended[asset.key] = new
            else:
                readings.put(changes.transaction, asset.key, new)
                changes.rewritten(asset, float(new.times[0]))

    readings.insert(changes.transaction, appended)
    growing = [asset for asset in locked.values() if asset.key in appended]
    cached = tracks.cached_tracks(backend.cache, growing)
    for asset in growing:
        changes.appended(asset, cached.get(asset.key), appended[asset.key])
    return _receipt(tally, batch.skipped)


def _of_its_kind(asset: AssetRow, rows: list[Reading], tally: _Tally) -> list[Reading]:
    """The rows on the asset's kind of time, which its first reading fixes."""
    kept = []
    for reading in rows:
        if reason := wrong_time_kind(asset, reading.kind):
            tally.rejected.append(Rejection(reading.row, reason))
        else:
            asset.time_kind = reading.kind
            kept.append(reading)
    return kept


def _new_readings(
    changes: Changes, asset: AssetRow, rows: list[Reading], on_conflict: OnConflict, tally: _Tally
) -> Series:
    """What the rows change, taking them as if each had come alone, in the order sent."""
    last_time = _or_never(asset.last_time)
    stored = readings.values_at(changes.transaction, asset.key, [r.time for r in rows if r.time <= last_time])
    new: dict[float, float] = {}
    for row, kind, time, value in rows:
        held = new.get(time, stored.get(time))
        if held == value:
            tally.duplicates += 1
        elif held is None or on_conflict == "replace":
            tally.accepted += 1
            new[time] = value
        else:
            reason = (
                f"`time` {format_time(kind, time)} already has the value {held!r}, not {value!r}. "
                "Send another time, or add ?on_conflict=replace to overwrite it."
            )
            tally.rejected.append(Rejection(row, reason, conflict=True))
    times = sorted(new)
    return Series(np.array(times, dtype=float), np.array([new[time] for time in times], dtype=float))


def _receipt(tally: _Tally, skipped: int) -> Receipt:
    rejected = [RejectedRow(index=row.row, reason=row.reason) for row in sorted(tally.rejected)]
    receipt = Receipt(
        accepted=tally.accepted, duplicates=tally.duplicates, skipped=skipped, rejected=rejected
    )
    if rejected and not (tally.accepted or tally.duplicates or skipped):
        error = ConflictError if all(row.conflict for row in tally.rejected) else InvalidError
        lead = "" if len(rejected) == 1 else f"All {len(rejected)} rows were rejected. The first: "
        raise error(lead + rejected[0].reason, **receipt.model_dump())
    return receipt


def _or_never(time: float | None) -> float:
    return -math.inf if time is None else time
