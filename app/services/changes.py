"""The one way to change assets: whatever was written, their state, summary and jobs follow in step."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from app.services import tracks
from app.services.backend import Backend
from app.services.lives import current_life
from app.services.outlook import Outlook, summarise
from app.store import assets, derived, jobs
from app.store.assets import AssetRow
from app.store.database import Transaction
from app.store.derived import PredictionRow
from engine.clock import MICROSECONDS
from engine.codec import UnreadableStateError
from engine.series import Series
from engine.track import Track

SETTLE = "settle"
"""The job that runs an asset's due refits and writes its checkpoints and history."""

_CHECKPOINT_AFTER_READINGS = 1024
_NO_RISK_IN_SIGHT = 1e300


class Changes:
    """Collects what one transaction does to assets that it has locked."""

    def __init__(self, transaction: Transaction) -> None:
        self.transaction = transaction
        self.outlooks: dict[int, Outlook] = {}
        self.due: dict[int, float] = {}

    def appended(self, asset: AssetRow, track: Track | None, later: Series) -> Outlook:
        """Readings were stored after all others of the current life. `track` is the cached one, if any."""
        if track is None:
            return self.refreshed(asset)
        asset.unsaved += len(later)
        return self._publish(asset, tracks.catch_up(tracks.monitor_of(asset), track, later))

    def rewritten(self, asset: AssetRow, since: float = -math.inf) -> Outlook:
        """What was derived for `since` and later no longer holds."""
        derived.discard(self.transaction, asset.key, since)
        self.due[asset.key] = min(since, self.due.get(asset.key, jobs.UNCHANGED))
        return self.refreshed(asset)

    def refreshed(self, asset: AssetRow) -> Outlook:
        """Rebuild the current life from SQL."""
        try:
            rebuilt = tracks.rebuild(self.transaction, tracks.monitor_of(asset), current_life(asset).span)
        except UnreadableStateError:
            return self.rewritten(asset)
        asset.unsaved = rebuilt.unsaved
        return self._publish(asset, rebuilt.track)

    def _publish(self, asset: AssetRow, track: Track) -> Outlook:
        outlook = self.outlooks[asset.key] = Outlook(asset, current_life(asset), track)
        row = outlook.row()
        asset.revision, asset.settled = assets.new_revision(), track.settled
        asset.status, asset.risk = row.status, _risk(asset, row)
        asset.summary = summarise(asset, row, asset.failed_at).model_dump_json()
        if not track.settled or asset.unsaved >= _CHECKPOINT_AFTER_READINGS:
            self.due.setdefault(asset.key, jobs.UNCHANGED)
        return outlook


@contextmanager
def changing(backend: Backend) -> Iterator[Changes]:
    """One durable transaction. Workers are woken once it has committed."""
    with backend.database.writing() as transaction:
        changes = Changes(transaction)
        yield changes
        if outlooks := changes.outlooks.values():
            assets.save_progress(transaction, [outlook.asset for outlook in outlooks])
            jobs.request(transaction, SETTLE, changes.due, time.time())
            # Cached while the lock is held, so the next writer finds it. If the commit then fails,
            # no row will ever carry this revision.
            backend.cache.put({outlook.asset.key: _cache_entry(outlook) for outlook in outlooks})
    if changes.due:
        backend.wake_workers()


def _cache_entry(outlook: Outlook) -> tuple[int, bytes]:
    return outlook.asset.revision, tracks.monitor_of(outlook.asset).save(outlook.track)


def _risk(asset: AssetRow, row: PredictionRow) -> float:
    """Failed assets first, then by the early end of the interval, in hours where there is a calendar."""
    if row.status == "failed":
        return -1.0
    if row.lower is None:
        return _NO_RISK_IN_SIGHT
    if asset.time_kind == "timestamp":
        return row.lower * (tracks.monitor_of(asset).ticks_per_unit / MICROSECONDS["h"])
    return row.lower
