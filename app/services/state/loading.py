"""Get a life's working state: from the cache, or from the last checkpoint and the readings after it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from app.metrics import count_cache_lookups
from app.services.common.settings import machine_of
from app.services.state.fleet_priors import first_state
from app.store import derived, readings
from app.store.assets import AssetRow
from app.store.database import Transaction
from app.store.span import Span
from app.store.working_states import WorkingStates
from engine.core.codec import UnreadableStateError
from engine.core.rows import Rows
from engine.machine.machine import Machine
from engine.machine.state import MachineState
from engine.signals.plant.cleaning import Cleaning

CATCH_UP_LIMIT = 8192
"""The most readings that a request filters for one asset. The rest is left to the background."""
_OPENING_READINGS, _CLOSING_READINGS = 32, 16
_SECONDS_UNDER_LOCK = 2.0
_PARTICLE_STEPS_UNDER_LOCK = CATCH_UP_LIMIT * 1000


@dataclass(frozen=True, slots=True)
class Rebuilt:
    state: MachineState
    unsaved: int


def never() -> bool:
    return False


def cached_states(
    states: WorkingStates, assets: Iterable[AssetRow], *, to_change: bool = False
) -> dict[int, MachineState]:
    """By asset key, the current lives' states that the cache holds fresh and whole."""
    wanted = {asset.key: (asset.revision, machine_of(asset)) for asset in assets}
    found = states.load(wanted, to_change=to_change)
    count_cache_lookups(hits=len(found), misses=len(wanted) - len(found))
    return found


def last_saved(transaction: Transaction, asset: AssetRow, span: Span) -> tuple[MachineState, Span]:
    """The span's last checkpoint and what is left after it. Raises `UnreadableStateError`."""
    checkpoint = derived.last_checkpoint(transaction, span)
    if checkpoint is None:
        return first_state(transaction, asset, span.after), span
    return machine_of(asset).load(checkpoint.state), span.narrowed(after=checkpoint.time)


def rebuild(
    transaction: Transaction,
    asset: AssetRow,
    span: Span,
    may_refit: Callable[[], bool] = never,
    limit: int = CATCH_UP_LIMIT,
) -> Rebuilt:
    """The state at the end of a span that starts where a life does. Raises `UnreadableStateError`."""
    machine, (saved, rest) = machine_of(asset), last_saved(transaction, asset, span)
    latest = readings.latest(transaction, rest, limit + 1, asset.other_names)
    if len(latest) <= limit:
        state = machine.advance(saved, latest, may_refit)
    else:
        opening = readings.earliest(transaction, rest, _OPENING_READINGS, asset.other_names)
        state = _leap(
            machine, saved, opening, latest[len(opening) - limit :], readings.count(transaction, rest)
        )
    return Rebuilt(state, state.count - saved.count)


def latest_cleanings(transaction: Transaction, asset: AssetRow, life: Span) -> dict[str, Cleaning]:
    """By signal, the plant stages' state at the end of a life, without the cost of its model."""
    machine = machine_of(asset)
    try:
        saved, rest = last_saved(transaction, asset, life)
    except UnreadableStateError:
        saved, rest = machine.begin(), life
    return machine.cleanings(saved, readings.latest(transaction, rest, CATCH_UP_LIMIT, asset.other_names))


def catch_up(machine: Machine, state: MachineState, later: Rows, limit: int) -> MachineState:
    """Advance without refits, filtering at most `limit` readings."""
    if len(later) <= limit:
        return machine.advance(state, later, never)
    return _leap(machine, state, later[:_OPENING_READINGS], later[_OPENING_READINGS - limit :], len(later))


def limit_under_lock(machine: Machine, held_for: float) -> int:
    """Other writers wait meanwhile: so fewer readings with many particles, and few once the lock is old."""
    least = _OPENING_READINGS + _CLOSING_READINGS
    if held_for > _SECONDS_UNDER_LOCK:
        return least
    particles: int = getattr(machine.model, "particles", 1)
    return min(CATCH_UP_LIMIT, max(_PARTICLE_STEPS_UNDER_LOCK // particles // len(machine.followed), least))


def _leap(machine: Machine, state: MachineState, opening: Rows, closing: Rows, count: int) -> MachineState:
    """Treat the middle of `count` readings as a gap. The opening ones are needed to fix the origin."""
    state = machine.skip(machine.advance(state, opening, never), count - len(opening) - len(closing))
    return machine.advance(state, closing, never)
