"""Read stored readings back, and remove a bad stretch."""

from collections.abc import Iterator
from dataclasses import dataclass

from app.errors import InvalidError
from app.formats.csv_export import readings_csv
from app.formats.scalars import format_time
from app.services.backend import Backend
from app.services.changes import changing
from app.services.cursors import decode_cursor, encode_cursor
from app.services.lookup import find_asset, lock_asset, read_span
from app.services.reports import Report, Time
from app.store import events, readings
from app.store.assets import AssetRow
from app.store.database import Transaction
from app.store.span import Span
from engine.downsample import extremes
from engine.series import Series

_CHUNK_READINGS = 50_000


class StoredReading(Report):
    time: Time | None
    value: float


class ReadingPage(Report):
    items: list[StoredReading]
    next: str | None


class Removal(Report):
    deleted: int


@dataclass(frozen=True, slots=True)
class Selection:
    first: str | None
    last: str | None
    points: int | None


def page_of_readings(
    backend: Backend, name: str, selection: Selection, cursor: str | None, limit: int
) -> ReadingPage:
    asset, span = _select(backend, name, selection)
    following = None
    if selection.points is not None:
        found = _downsampled(backend, span, selection.points)
    else:
        with backend.database.reading() as transaction:
            found = readings.earliest(transaction, span.narrowed(after=decode_cursor(cursor)[0]), limit + 1)
        if len(found) > limit:
            found = found[:limit]
            following = encode_cursor(float(found.times[-1]))
    pairs = zip(found.times.tolist(), found.values.tolist(), strict=True)
    items = [StoredReading(time=format_time(asset.time_kind, time), value=value) for time, value in pairs]
    return ReadingPage(items=items, next=following)


def readings_as_csv(backend: Backend, name: str, selection: Selection) -> Iterator[str]:
    asset, span = _select(backend, name, selection)
    if selection.points is None:
        return readings_csv(asset.time_kind, _chunks(backend, span))
    return readings_csv(asset.time_kind, [_downsampled(backend, span, selection.points)])


def remove_readings(backend: Backend, name: str, first: str | None, last: str | None) -> Removal:
    if first is None and last is None:
        raise InvalidError("Give `from`, `to` or both, to say which readings to delete.", field="from")
    with changing(backend) as changes:
        asset = lock_asset(changes.transaction, name)
        span = read_span(asset, first, last)
        earliest = readings.earliest(changes.transaction, span, 1)
        if deleted := readings.delete(changes.transaction, span):
            asset.last_time = readings.last_time(changes.transaction, Span(asset.key))
            forget_time_kind_if_empty(changes.transaction, asset)
            changes.rewritten(asset, float(earliest.times[0]))
    return Removal(deleted=deleted)


def forget_time_kind_if_empty(transaction: Transaction, asset: AssetRow) -> None:
    """So that a first reading sent with the wrong kind of time can be undone."""
    if asset.last_time is None and not events.of_asset(transaction, asset.key):
        asset.time_kind = None


def _select(backend: Backend, name: str, selection: Selection) -> tuple[AssetRow, Span]:
    with backend.database.reading() as transaction:
        asset = find_asset(transaction, name)
    return asset, read_span(asset, selection.first, selection.last)


def _chunks(backend: Backend, span: Span) -> Iterator[Series]:
    """One transaction a chunk, so that a slow reader holds no connection."""
    while True:
        with backend.database.reading() as transaction:
            chunk = readings.earliest(transaction, span, _CHUNK_READINGS)
        if not len(chunk):
            return
        yield chunk
        span = span.narrowed(after=float(chunk.times[-1]))


def _downsampled(backend: Backend, span: Span, points: int) -> Series:
    with backend.database.reading() as transaction:
        opening = readings.earliest(transaction, span, points + 1)
        last = readings.last_time(transaction, span)
    if last is None or len(opening) <= points:
        return opening
    first, kept = float(opening.times[0]), Series.empty()
    for chunk in _chunks(backend, Span.between(span.asset_key, first, last)):
        kept = extremes(kept.followed_by(chunk), first, last, points)
    return kept
