"""Learn a fleet's health from its failures and survivors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from engine.core.series import Floats
from engine.health import tracking
from engine.health.calibration import Calibration
from engine.health.conditions import Conditions
from engine.health.experts import Experts
from engine.health.lifetimes import Lifetimes
from engine.health.lives import MachineLife, held, shortened
from engine.health.model import MOST_USAGE, HealthModel
from engine.health.predictor import Predictor
from engine.health.samples import Samples, evenly
from engine.health.sensors import learn_sensor
from engine.health.validation import validated
from engine.load.fleet import learn_from_lives
from engine.load.laws import Condition, Law

_FEWEST_FAILURES = 3
"""With fewer, nothing learned from the signals could be checked on another life."""
_MOMENTS, _FEWEST_MOMENTS, _MOST_MOMENTS = 10_000, 8, 100
"""In the fleet, and the bounds for one life."""
_FAILURES_FOR_A_CLOCK, _PACES_FOR_A_CLOCK = 20, 20.0
"""Health reads the conditions itself, so with few failures a stress clock adds more error than it takes away,
unless the lives' paces differ by a factor so large that their windows of time cannot be compared."""


def learn_health(
    lives: Sequence[MachineLife], conditions: tuple[str, ...], laws: Mapping[str, Law] | None = None
) -> HealthModel | None:
    """None if no life has failed after any time at all."""
    lives = [_trimmed(life, conditions) for life in lives if life.length > 0]
    failed = np.array([life.failed_at is not None for life in lives], dtype=np.bool_)
    if not failed.any():
        return None
    conditions = tuple(sorted(conditions))
    described = [Condition(name, (laws or {}).get(name)) for name in conditions]
    stress = learn_from_lives([life.trace(conditions) for life in lives], described) if conditions else None
    clock = None if stress is None else stress.clock
    clocked = (
        None if clock is None else _worth_it(lives, [life.on_the_clock(conditions, clock) for life in lives])
    )
    lives = clocked or lives
    lengths = np.array([life.length for life in lives])
    typical = float(np.median(lengths[failed]))
    names = sorted({name for life in lives for name in life.rows.present()})
    signals = tuple(name for name in names if name not in conditions)
    seen = tuple(name for name in names if name in conditions)
    settings = [held(life.rows.columns(seen)) for life in lives]
    regimes = Conditions.learn(seen, np.concatenate(settings))
    lifetimes = Lifetimes.learn(lengths / typical, failed)
    model = HealthModel(
        signals,
        np.zeros(len(signals)),
        len(lives),
        int(failed.sum()),
        typical,
        lifetimes,
        regimes,
        None,
        stress,
        bool(clocked),
    )
    if model.failures < _FEWEST_FAILURES:
        return model
    terms = [regimes.terms(each) for each in settings]
    sensors = _sensors(lives, signals, np.concatenate(terms), typical)
    if not sensors:
        return model
    samples, calibration = validated(_samples(lives, terms, sensors, model), lengths / typical, failed)
    if not calibration.trust:
        return model
    experts = Experts.learn(samples, forest=calibration.network < 1, network=calibration.network > 0)
    return model if experts is None else _with_signals(model, sensors, experts, calibration)


def _worth_it(lives: Sequence[MachineLife], clocked: list[MachineLife]) -> list[MachineLife] | None:
    paces = [after.length / before.length for before, after in zip(lives, clocked, strict=True)]
    failures = sum(life.failed_at is not None for life in lives)
    return (
        clocked if failures >= _FAILURES_FOR_A_CLOCK or max(paces) > _PACES_FOR_A_CLOCK * min(paces) else None
    )


def _trimmed(life: MachineLife, conditions: tuple[str, ...]) -> MachineLife:
    rows = life.rows[: int(np.searchsorted(life.rows.times, life.length, side="right"))]
    if (absurd := np.abs(rows.values) >= tracking.ABSURD).any():
        rows = replace(rows, values=np.where(absurd, np.nan, rows.values))
    return MachineLife(shortened(rows, conditions), life.failed_at)


def _sensors(
    lives: Sequence[MachineLife], signals: tuple[str, ...], terms: Floats, typical: float
) -> dict[str, Floats]:
    times = np.concatenate([life.rows.times for life in lives])
    owners = np.repeat(np.arange(len(lives)), [len(life.rows) for life in lives])
    sensors = {}
    for name in signals:
        raw = np.concatenate([life.rows.column(name) for life in lives])
        if (sensor := learn_sensor(times, raw, terms, owners, typical)) is not None:
            sensors[name] = sensor
    return sensors


def _samples(
    lives: Sequence[MachineLife], terms: list[Floats], sensors: dict[str, Floats], model: HealthModel
) -> Samples:
    table, parts = np.array(list(sensors.values())), []
    count, offsets = min(max(_MOMENTS // len(lives), _FEWEST_MOMENTS), _MOST_MOMENTS), evenly(len(lives))
    for number, (life, own) in enumerate(zip(lives, terms, strict=True)):
        if not len(life.rows):
            continue
        times, failed = np.ascontiguousarray(life.rows.times), life.failed_at is not None
        # Moments are closer near a failure, where log RUL changes fastest.
        even = ((np.arange(-1, count + 1) + offsets[number]) / count).clip(0, 1)
        marks = times[-1] * (1 - (1 - even) ** (1.5 if failed else 1.0))
        wanted = np.unique(np.searchsorted(times, marks))
        values = np.ascontiguousarray(life.rows.columns(tuple(sensors)))
        memory = tracking.blank_memory(len(table))
        summaries = tracking.track(table, memory, times, values, own, model.typical, wanted)[1]
        ages, length = times[wanted] / model.typical, life.length / model.typical
        spans = np.diff(np.concatenate(([0.0], (ages[1:] + ages[:-1]) / 2, [length])))
        used = own[:, : min(len(model.conditions.names), MOST_USAGE)]
        usage = np.cumsum(used * np.diff(times, prepend=0.0)[:, None], axis=0)[wanted]
        usage = np.divide(usage, times[wanted, None], out=used[wanted], where=times[wanted, None] > 0)
        marked = np.full(len(ages), number), ages, length - ages, np.full(len(ages), failed)
        parts.append((*marked, wanted == wanted[-1], spans, summaries.astype(np.float32), usage))
    return Samples(*(np.concatenate(each) for each in zip(*parts, strict=True)))


def _with_signals(
    model: HealthModel,
    sensors: dict[str, Floats],
    experts: Experts,
    calibration: Calibration,
) -> HealthModel:
    every, directions = list(sensors), experts.directions
    names = tuple(every[each] for each in directions.used)
    table, index = np.array([sensors[name] for name in names]), directions.axes[:, 0]
    table[:, tracking.INDEX_WEIGHT], table[:, tracking.INDEX_SHARE] = index, index * directions.at_failure
    parts = np.abs(index * (directions.covariance @ index)) + 1e-12
    importance = np.zeros(len(model.signals))
    importance[[model.signals.index(name) for name in names]] = parts / parts.sum()
    return replace(model, importance=importance, predictor=Predictor(names, table, experts, calibration))
