"""The one way to change assets: whatever was written, their state, summary and jobs follow in step."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from app.services.common.backend import Backend
from app.services.common.settings import machine_of, parse_fleet_settings
from app.services.state import loading
from app.services.state.asset_state import AssetState
from app.services.state.fleet_priors import first_state
from app.services.state.lives import current_life
from app.services.state.summary import write_summary
from app.store import assets, derived, fleets, jobs
from app.store.assets import AssetRow
from app.store.database import Transaction
from app.store.jobs import FIT, SETTLE
from app.store.working_states import Working
from engine.core.codec import UnreadableStateError
from engine.core.rows import Rows
from engine.machine.state import MachineState

_CHECKPOINT_AFTER_READINGS = 2048


class Changes:
    """Collects what one transaction does to assets that it has locked."""

    def __init__(self, transaction: Transaction) -> None:
        self.transaction = transaction
        self._began = time.monotonic()
        self.asset_states: dict[int, AssetState] = {}
        self.due: dict[int, float] = {}
        self.fleets_to_learn: set[int] = set()
        """Those in which a life has ended. Each learns again if its `auto_fit` says so."""
        self.wakes_workers = False
        self.blank: dict[int, AssetRow] = {}
        """Assets just created, which have no state to look for and no summary yet."""

    def appended(self, asset: AssetRow, state: MachineState | None, later: Rows) -> AssetState:
        """Readings were stored after all others of the current life. `state` is the cached one, if any."""
        had_failed = asset.status == "failed"
        if asset.key in self.blank:
            state = first_state(self.transaction, asset, -math.inf)
        if state is None:
            asset_state = self.refreshed(asset)
        else:
            asset.unsaved += len(later)
            asset_state = self._publish(
                asset, loading.catch_up(machine_of(asset), state, later, self._limit(asset))
            )
        # Only new readings end a life. If a new fleet version could, it would call for another without end.
        if asset.status == "failed" and not had_failed and asset.fleet_key is not None:
            self.fleets_to_learn.add(asset.fleet_key)
        return asset_state

    def rewritten(self, asset: AssetRow, since: float = -math.inf) -> AssetState:
        """What was derived for `since` and later no longer holds."""
        derived.discard(self.transaction, asset.key, since)
        self.due[asset.key] = min(since, self.due.get(asset.key, jobs.UNCHANGED))
        return self.refreshed(asset)

    def refreshed(self, asset: AssetRow) -> AssetState:
        """Rebuild the current life from SQL."""
        try:
            rebuilt = loading.rebuild(
                self.transaction, asset, current_life(asset).span, limit=self._limit(asset)
            )
        except UnreadableStateError:
            return self.rewritten(asset)
        asset.unsaved = rebuilt.unsaved
        return self._publish(asset, rebuilt.state)

    def _limit(self, asset: AssetRow) -> int:
        return loading.limit_under_lock(machine_of(asset), time.monotonic() - self._began)

    def _publish(self, asset: AssetRow, state: MachineState) -> AssetState:
        asset_state = self.asset_states[asset.key] = AssetState(asset, current_life(asset), state)
        self.blank.pop(asset.key, None)
        write_summary(asset_state)
        if not state.settled or asset.unsaved >= _CHECKPOINT_AFTER_READINGS:
            self.due.setdefault(asset.key, jobs.UNCHANGED)
        return asset_state


@contextmanager
def changing(backend: Backend) -> Iterator[Changes]:
    """One durable transaction. Workers are woken once it has committed."""
    with backend.database.writing() as transaction:
        changes = Changes(transaction)
        yield changes
        for asset in list(changes.blank.values()):
            changes.refreshed(asset)
        if asset_states := changes.asset_states.values():
            assets.save_progress(transaction, [asset_state.asset for asset_state in asset_states])
            jobs.request(transaction, SETTLE, changes.due, time.time())
            # Cached while the lock is held, so the next writer finds it. If the commit then fails,
            # no row will ever carry this revision.
            backend.states.save({each.asset.key: _working(each) for each in asset_states})
        learning = [key for key in sorted(changes.fleets_to_learn) if _fits_itself(transaction, key)]
        jobs.request(transaction, FIT, dict.fromkeys(learning, 0.0), time.time())
    if changes.due or learning or changes.wakes_workers:
        backend.wake_workers()


def _fits_itself(transaction: Transaction, fleet_key: int) -> bool:
    fleet = fleets.find(transaction, fleet_key)
    return fleet is not None and parse_fleet_settings(fleet.settings).auto_fit


def _working(asset_state: AssetState) -> Working:
    return Working(asset_state.asset.revision, machine_of(asset_state.asset), asset_state.state)
