"""Simulated wear: straight lines, whose true law is known, and four other kinds."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmarks.accuracy import protocol
from benchmarks.accuracy.protocol import DataSet, Score, Unit
from engine import metrics
from engine.core.model import Model
from engine.core.series import Floats, Series
from engine.evaluation.backtest import Trial

FLEET = 20
STEPS_IN_A_LIFE = 60
_TIMES = np.arange(6.0 * STEPS_IN_A_LIFE) / STEPS_IN_A_LIFE


class Line(NamedTuple):
    """A Wiener process that fails at 1, with a drift near 1. Each figure is a standard deviation."""

    drift: float
    diffusion: float
    noise: float


LINES = {
    "Units differ, paths wander": Line(0.2, 0.1, 0.0),
    "Units alike, paths wander": Line(0.05, 0.15, 0.0),
    "Units differ, noisy sensor": Line(0.2, 0.05, 0.02),
}


def against_true_model(model: Model[Any], line: Line, fleets: int, tested: int) -> tuple[Score, Score]:
    """The scores of `model`, taught by fleets of `FLEET` lives, and of the law that made the data."""
    generator, trials, exact = np.random.default_rng(0), [], []

    def path(generator: np.random.Generator) -> Floats:
        return generator.normal(1, line.drift) * _TIMES + line.diffusion * _wander(generator)

    for _ in range(fleets):
        data = _data_set("line", path, line.noise, FLEET + tested, generator)
        found = protocol.follow(
            data, model, range(FLEET, FLEET + tested), data.fleet_prior(model, range(FLEET))
        )
        exact += [_true_quantiles(line, data.units[trial.life], trial, generator) for trial in found]
        trials += found
    truth, (lower, median, upper) = [trial.truth for trial in trials], np.array(exact).T
    return protocol.score(trials), Score(
        metrics.cumulative_relative_accuracy(truth, median),
        metrics.coverage(truth, lower, upper),
        metrics.interval_score(truth, lower, upper),
    )


def unfamiliar(lives: int) -> list[DataSet]:
    kinds = {
        "Concave": _concave,
        "Wandering rate": _wandering_rate,
        "Jumps": _jumps,
        "Flat, then rising": _flat_then_rising,
    }
    return [_data_set(name, path, 0.01, lives, np.random.default_rng(0)) for name, path in kinds.items()]


def _true_quantiles(line: Line, unit: Unit, trial: Trial, generator: np.random.Generator) -> Floats:
    """Condition the level and the drift on the readings, then draw inverse Gaussian passage times."""
    seen = unit.readings[unit.readings.times <= trial.age][1:]
    times, last = seen.times, seen.times[-1]
    levels = line.drift**2 * np.outer(times, times) + line.diffusion**2 * np.minimum.outer(times, times)
    cross = np.array([levels[-1], line.drift**2 * times])
    gain = np.linalg.solve(levels + line.noise**2 * np.eye(len(times)), cross.T).T
    prior = np.array([cross[:, -1], [line.drift**2 * last, line.drift**2]])
    mean = np.array([last, 1.0]) + gain @ (seen.values - times)
    level, drift = generator.multivariate_normal(mean, prior - gain @ cross.T, 2000).T
    running = (level < 1) & (drift > 0)
    distance = 1 - level[running]
    passages = generator.wald(distance / drift[running], (distance / line.diffusion) ** 2)
    return np.quantile(passages, [0.05, 0.5, 0.95])


def _data_set(
    name: str,
    path: Callable[[np.random.Generator], Floats],
    noise: float,
    lives: int,
    generator: np.random.Generator,
) -> DataSet:
    """A unit fails where its true level, not its reading, reaches 1."""
    units: list[Unit] = []
    while len(units) < lives:
        levels = path(generator)
        if end := protocol.crossing(_TIMES, levels - 1):
            readings = Series(_TIMES, levels + generator.normal(0, noise, len(levels)))
            units.append(Unit(str(len(units)), readings[end >= _TIMES], end))
    return DataSet(name, 1.0, "up", units)


def _wander(generator: np.random.Generator) -> Floats:
    return np.cumsum(generator.normal(0, np.sqrt(np.diff(_TIMES, prepend=0.0))))


def _clock(generator: np.random.Generator) -> Floats:
    return _TIMES * generator.lognormal(0, 0.2)


def _concave(generator: np.random.Generator) -> Floats:
    return np.log1p((bend := generator.uniform(2, 10)) * _clock(generator)) / float(np.log1p(bend))


def _wandering_rate(generator: np.random.Generator) -> Floats:
    rates = np.exp(0.6 * _wander(generator))
    return np.cumsum(rates * np.diff(_clock(generator), prepend=0.0))


def _jumps(generator: np.random.Generator) -> Floats:
    counts = generator.poisson(10 * np.diff(_TIMES, prepend=0.0))
    return 0.5 * _clock(generator) + np.cumsum(generator.gamma(4 * counts, 0.0125))


def _flat_then_rising(generator: np.random.Generator) -> Floats:
    onset = generator.uniform(0.2, 0.7)
    return (np.maximum(_clock(generator) - onset, 0) / (1 - onset)) ** generator.uniform(1, 2)
