"""The lives that a fleet's version has seen, and what they show of its signals."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from app.errors import ConflictError, InvalidError
from app.formats.scalars import quoted
from app.services.common.backend import Backend
from app.services.common.reports import Report
from app.services.common.settings import parse_fleet_settings
from app.services.fleets.fit import mostly_calendar
from app.services.state import fleet_lives
from app.services.state.fleet_priors import TrainingSet, stored_prior
from app.services.state.membership import find_fleet
from app.store import fleets
from app.store.database import Transaction
from engine.core.past_life import PastLife
from engine.core.series import Series, evenly
from engine.health.lives import MachineLife
from engine.machine.fleet import FleetLife, lives_of, main_signal, ranked_signals, whole_lives

NOT_LEARNED = "This fleet has learned nothing yet. POST /v1/fleets/{id}/fit?wait=60 first."

_MOST_LIVES, _POINTS = 60, 120

AnyLife = TypeVar("AnyLife", PastLife, MachineLife)


@dataclass(frozen=True)
class Seen:
    """Those on the fleet's usual kind of time, in units of RUL."""

    version: int
    training_set: TrainingSet
    lives: list[FleetLife]

    @property
    def whole_lives(self) -> list[MachineLife]:
        """Empty unless the fleet learns health from them."""
        return whole_lives(self.training_set.machine, self.lives)


class RankedSignal(Report):
    name: str
    unit: str | None
    importance: float
    """Its share in learned health, or with thresholds, its share of the failures."""


class DrawnLife(Report):
    """Its times count from its first reading, in running time and in units of RUL."""

    failed_at: float | None
    time: list[float]
    value: list[float]


class FleetLives(Report):
    version: int
    signals: list[RankedSignal]
    """The most telling first."""
    signal: str | None
    """The one that `lives` show. Null for the learned health index."""
    lives: list[DrawnLife]
    """Up to 60, thinned."""


def seen_by(transaction: Transaction, version_key: int) -> Seen | None:
    """None if the version is gone."""
    version, index = (
        fleets.find_version(transaction, version_key),
        fleet_lives.index_of(transaction, version_key),
    )
    if version is None or index is None:
        return None
    calendar = mostly_calendar(index)
    machine = parse_fleet_settings(version.settings).machine("timestamp" if calendar else "number")
    lives, alike = (
        fleet_lives.lives_of(transaction, version_key, machine.ticks_per_unit) or [],
        index.open_to(None, math.inf, calendar),
    )
    kept = [life for life, is_alike in zip(lives, alike, strict=False) if is_alike]
    return Seen(version.number, TrainingSet(version_key, machine, alike), kept)


def lives_of_fleet(backend: Backend, name: str, signal: str | None) -> FleetLives:
    with backend.database.reading() as transaction:
        fleet = find_fleet(transaction, name)
        seen = None if fleet.version_key is None else seen_by(transaction, fleet.version_key)
        prior = None if seen is None else stored_prior(transaction, seen.training_set)
    if seen is None or (prior is None and seen.whole_lives):
        raise ConflictError(NOT_LEARNED)
    machine, health = seen.training_set.machine, None if prior is None else prior.health
    shares = ranked_signals(machine, prior, seen.lives)
    if health is None:
        signal = signal or main_signal(machine, seen.lives)
        paths = [(life.readings, life.failed_at) for life in _some(lives_of(seen.lives, signal))]
    else:
        paths = [
            (
                health.update(health.start(), life.rows)[1] if signal is None else life.rows.signal(signal),
                life.failed_at,
            )
            for life in _some(seen.whole_lives)
        ]
    if signal is not None and signal not in shares:
        raise InvalidError(f"This fleet has learned nothing of a signal {quoted(signal)}.", field="signal")
    unit_of = parse_fleet_settings(fleet.settings).unit_of
    return FleetLives(
        version=seen.version,
        signals=[
            RankedSignal(name=each, unit=unit_of(each), importance=share) for each, share in shares.items()
        ],
        signal=signal,
        lives=[_drawn(path, failed_at) for path, failed_at in paths if len(path)],
    )


def _some(lives: list[AnyLife]) -> list[AnyLife]:
    return [lives[position] for position in evenly(len(lives), _MOST_LIVES)]


def _drawn(path: Series, failed_at: float | None) -> DrawnLife:
    path = path[evenly(len(path), _POINTS)]
    return DrawnLife(failed_at=failed_at, time=path.times.tolist(), value=np.nan_to_num(path.values).tolist())
