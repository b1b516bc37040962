"""Read a life's state, now or as of an earlier time."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from app.errors import UnavailableError
from app.services.common.backend import Backend
from app.services.common.lookup import find_asset, lock_asset, optional_time
from app.services.common.settings import machine_of
from app.services.state import loading
from app.services.state.asset_state import AssetState
from app.services.state.changes import changing
from app.services.state.lives import current_life, life_at
from app.store import jobs
from app.store.assets import AssetRow
from app.store.database import Transaction
from app.store.jobs import SETTLE
from engine.core.codec import UnreadableStateError

Result = TypeVar("Result")

_LEAST_REPLAY_SECONDS = 5.0
_hurrying = threading.Semaphore(4)


def asset_state_of(
    backend: Backend, name: str, as_of: str | None = None, patience: float = 0.0
) -> AssetState:
    """`patience` is how long refits between a checkpoint and `as_of` may take."""

    def read(transaction: Transaction, asset: AssetRow) -> AssetState:
        moment = optional_time(asset, as_of, "as_of")
        if moment is None:
            return _current(backend, transaction, asset)
        # The background keeps only some of a dense schedule's refits, so the rest are redone here.
        deadline = time.monotonic() + max(patience, _LEAST_REPLAY_SECONDS)
        idle = not jobs.exists(transaction, SETTLE, asset.key)
        life = life_at(transaction, asset, moment)
        rebuilt = loading.rebuild(transaction, asset, life.span, lambda: idle and time.monotonic() < deadline)
        return AssetState(asset, life, rebuilt.state)

    return read_or_repair(backend, name, read)


def read_or_repair(backend: Backend, name: str, read: Callable[[Transaction, AssetRow], Result]) -> Result:
    """Read in one snapshot. A checkpoint that is damaged or of another release is first thrown away."""
    try:
        with backend.database.reading() as transaction:
            return read(transaction, find_asset(transaction, name))
    except UnreadableStateError:
        with changing(backend) as changes:
            return read(changes.transaction, changes.rewritten(lock_asset(changes.transaction, name)).asset)


def revision_of(backend: Backend, name: str) -> int:
    """It changes whenever any answer about the asset may have."""
    with backend.database.reading() as transaction:
        return find_asset(transaction, name).revision


def hurry(backend: Backend, name: str) -> None:
    """Somebody is waiting for this asset's refits, so they go first.

    It is only a hint, so no read fails for it, and few wait for the write lock to give it.
    """
    if not _hurrying.acquire(blocking=False):
        return
    try:
        with suppress(UnavailableError), backend.database.writing() as transaction:
            jobs.hurry(transaction, SETTLE, find_asset(transaction, name).key)
    finally:
        _hurrying.release()
    backend.wake_workers()


def _current(backend: Backend, transaction: Transaction, asset: AssetRow) -> AssetState:
    life = current_life(asset)
    state = loading.cached_states(backend.states, [asset]).get(asset.key)
    if state is None:
        state = loading.rebuild(transaction, asset, life.span).state
        if asset.settled and not state.settled and not jobs.exists(transaction, SETTLE, asset.key):
            raise UnreadableStateError("a checkpoint is missing, and no job would write it")
        backend.states.cache.put({asset.key: (asset.revision, machine_of(asset).save(state))})
    return AssetState(asset, life, state)
