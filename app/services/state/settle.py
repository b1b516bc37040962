"""The background job of one asset: run its due refits, and write its checkpoints and history.

It works in slices. Each reads a snapshot, computes with no lock held, and commits only what no writer
has rewritten meanwhile. So a push never waits for a refit, and a crash loses one slice of work.
"""

import time
from dataclasses import dataclass, field

from app.services.common.backend import Backend
from app.services.common.settings import machine_of
from app.services.state import loading
from app.services.state.changes import Changes, changing
from app.services.state.fleet_priors import ensure_learned, training_set_of
from app.services.state.lives import Life, all_lives, life_holding
from app.services.state.membership import as_member, bring_in_step
from app.services.state.replay import replay
from app.store import assets, derived, fleets, jobs, readings
from app.store.assets import AssetRow
from app.store.database import Transaction
from app.store.derived import Checkpoint, PredictionRow
from app.store.fleets import FleetRow
from app.store.jobs import SETTLE, Claim
from app.store.span import Span
from engine.core.codec import UnreadableStateError
from engine.core.rows import Rows
from engine.machine.state import MachineState

_SLICE_READINGS = 32_768
_SLICE_SECONDS = 1.0


@dataclass(frozen=True, slots=True)
class _Work:
    asset: AssetRow
    life: Life
    state: MachineState
    readings: Rows


@dataclass(slots=True)
class _Result:
    life: Span | None = None
    checkpoints: list[Checkpoint] = field(default_factory=list)
    rows: list[PredictionRow] = field(default_factory=list)
    caught_up: bool = True
    unreadable: bool = False


def settle_slice(backend: Backend, claim: Claim) -> None:
    if _prepare_member(backend, claim.subject):
        with changing(backend) as changes:
            asset = assets.find_by_key(changes.transaction, claim.subject, lock=True)
            if asset is not None:
                bring_in_step(changes, asset, _fleet_of(changes.transaction, asset))
            jobs.release(changes.transaction, claim, time.time())
            if asset is not None and asset.status != "failed":
                # Or its refits would wait behind every finished life of its fleet.
                jobs.hurry(changes.transaction, SETTLE, asset.key)
        return
    try:
        with backend.database.reading() as transaction:
            work = _next_work(transaction, claim.subject)
        result = _Result() if work is None else _compute(work)
    except UnreadableStateError:
        result = _Result(unreadable=True)
    with changing(backend) as changes:
        _commit(changes, claim, result)


def _prepare_member(backend: Backend, asset_key: int) -> bool:
    """Learn the priors that the asset's lives need, and say whether it is behind its fleet.

    The priors come first, so that moving to a new version never shows an answer without one.
    """
    with backend.database.reading() as transaction:
        asset = assets.find_by_key(transaction, asset_key)
        if asset is None or not (asset.stale or asset.version_key):
            return False
        member = as_member(asset, _fleet_of(transaction, asset)) if asset.stale else asset
        training_sets = [
            training_set_of(transaction, member, life.span.after) for life in all_lives(transaction, asset)
        ]
    for training_set in filter(None, training_sets):
        ensure_learned(backend, training_set)
    return asset.stale


def _fleet_of(transaction: Transaction, asset: AssetRow) -> FleetRow | None:
    return None if asset.fleet_key is None else fleets.find(transaction, asset.fleet_key)


def _next_work(transaction: Transaction, asset_key: int) -> _Work | None:
    """The readings after the asset's last checkpoint, as far as they are of one life."""
    asset = assets.find_by_key(transaction, asset_key)
    if asset is None:
        return None
    checkpoint = derived.last_checkpoint(transaction, Span(asset_key))
    rest = Span(asset_key) if checkpoint is None else Span(asset_key, checkpoint.time)
    pending = readings.earliest(transaction, rest, _SLICE_READINGS, asset.other_names)
    if not len(pending):
        return None
    life = life_holding(all_lives(transaction, asset), pending.times[0])
    state, _ = loading.last_saved(transaction, asset, life.span)
    return _Work(asset, life, state, pending[pending.times <= life.span.until])


def _compute(work: _Work) -> _Result:
    machine, result = machine_of(work.asset), _Result(work.life.span, caught_up=False)
    deadline = time.monotonic() + _SLICE_SECONDS
    final_count = work.state.count + len(work.readings)
    for stop in replay(work.asset, work.life, work.state, work.readings, lambda: True):
        ends = stop.state.count == final_count or time.monotonic() > deadline
        if stop.row is not None:
            result.rows.append(stop.row)
        if stop.lasting or ends:
            result.checkpoints.append(
                Checkpoint(stop.state.last_time, stop.lasting, machine.save(stop.state))
            )
        if ends:
            result.caught_up = stop.state.last_time == work.asset.last_time
            break
    return result


def _commit(changes: Changes, claim: Claim, result: _Result) -> None:
    transaction = changes.transaction
    asset = assets.find_by_key(transaction, claim.subject, lock=True)
    changed_from = jobs.changed_from(transaction, claim)
    if changed_from is None:
        return
    if asset is None:
        jobs.finish(transaction, claim)
        return
    checkpoints = [checkpoint for checkpoint in result.checkpoints if checkpoint.time < changed_from]
    if result.life is not None and checkpoints:
        rows = [row for row in result.rows if row.time <= checkpoints[-1].time]
        derived.append(transaction, result.life, checkpoints, rows)

    if result.unreadable:
        changes.rewritten(asset)
    elif result.caught_up:
        changes.refreshed(asset)
    if result.caught_up and changed_from == jobs.UNCHANGED and not (asset.key in changes.due or asset.stale):
        jobs.finish(transaction, claim)
    else:
        jobs.release(transaction, claim, time.time())
