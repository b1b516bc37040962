"""Run-to-failure data, and the one way in which every model is questioned on it."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from benchmarks.reproductions.study import _read
from engine.core.frame import Direction
from engine.core.model import Model
from engine.core.past_life import PastLife
from engine.core.series import Floats, Series
from engine.core.threshold import Threshold
from engine.evaluation import backtest
from engine.evaluation.backtest import Trial
from engine.fleet.lives import past_life
from engine.fleet.prior import FleetPrior, learn
from engine.life.estimator import Estimator
from engine.life.state import LifeState

STAGES = dict(zip(("early", "middle", "late"), backtest.STAGES_OF_LIFE.values(), strict=True))
SHARES, ALL_SHARES = STAGES["middle"], backtest.WHOLE_LIFE
FOLDS = 4
_FEWEST_PREDICTIONS = 10


@dataclass(frozen=True)
class Unit:
    name: str
    readings: Series
    end: float | None
    """None for a survivor."""


@dataclass(frozen=True, eq=False)
class DataSet:
    name: str
    threshold: float | None
    direction: Direction | None
    units: Sequence[Unit]

    @cached_property
    def lives(self) -> list[PastLife | None]:
        """What a fleet would keep of each unit."""
        limit = Threshold(self.threshold, direction=self.direction)
        return [
            past_life([unit.readings[unit.readings.times <= (unit.end or np.inf)]], unit.end, limit)
            for unit in self.units
        ]

    def failed(self, most: int | None = None) -> list[int]:
        """The positions of the units that failed, or of an evenly spaced sample of them."""
        failed = [position for position, unit in enumerate(self.units) if unit.end is not None]
        picks = np.linspace(0, len(failed) - 1, min(most or len(failed), len(failed)))
        return [failed[pick] for pick in picks.round().astype(int)]

    def fleet_prior(self, model: Model[Any], history: Iterable[int]) -> FleetPrior:
        return learn(model, [life for position in history if (life := self.lives[position])])


class Moment(NamedTuple):
    life: int
    share: float
    age: float
    truth: float
    state: LifeState

    def trial(self, estimator: Estimator) -> Trial:
        return Trial(self.life, self.share, self.age, self.truth, estimator.predict(self.state).rul)


class Score(NamedTuple):
    accuracy: float
    coverage: float
    interval: float

    def __str__(self) -> str:
        return f"{self.accuracy:.2f} / {self.coverage:.2f} / {self.interval:.2f}"


def load(folder: Path) -> list[DataSet]:
    """Every set that a `sets.json` lists, in the folder or in one just below it."""
    return [
        _data_set(listing.with_name(f"{name}.csv"), float(settings["threshold"]), settings["direction"])
        for listing in (folder / "sets.json", *sorted(folder.glob("*/sets.json")))
        for name, settings in json.loads(listing.read_text(encoding="utf-8")).items()
    ]


def _data_set(path: Path, threshold: float, direction: Direction) -> DataSet:
    units = [
        Unit(asset, readings, end_of_life(readings, threshold, direction))
        for asset, readings in read(path).items()
        if len(readings) >= 4
    ]
    return DataSet(path.stem, threshold, direction, units)


def read(path: Path) -> dict[str, Series]:
    """By name, and with one reading at each time."""
    return {
        asset: readings[np.diff(readings.times, prepend=-np.inf) > 0]
        for asset, readings in sorted(_read(path).items())
    }


def end_of_life(readings: Series, threshold: float, direction: Direction) -> float | None:
    """Kept apart from the engine's own rule, so that a fault there cannot move the truth."""
    wear = readings.values - threshold if direction == "up" else threshold - readings.values
    return crossing(readings.times, median_filter(wear, 9, mode="nearest") if len(wear) >= 100 else wear)


def crossing(times: Floats, wear: Floats) -> float | None:
    """When `wear` first reaches 0 from below."""
    past = int(np.argmax(wear >= 0))
    return float(np.interp(0, wear[past - 1 : past + 1], times[past - 1 : past + 1])) if past else None


def moments(
    data: DataSet,
    estimator: Estimator,
    tested: Iterable[int],
    fleet_prior: FleetPrior | None,
    shares: Sequence[float],
) -> Iterator[Moment]:
    """At each share of each life. Shares of one stage that fall on the same reading are asked once."""
    for position in tested:
        unit, state, asked = data.units[position], estimator.begin(fleet_prior), set()
        times, end = unit.readings.times, unit.end or 0.0
        for share in shares:
            count = int(np.searchsorted(times, times[0] + (end - times[0]) * share, "right"))
            if count >= 3 and (count, stage_of(share)) not in asked:
                asked.add((count, stage_of(share)))
                state = estimator.advance(state, unit.readings[state.count : count])
                yield Moment(position, share, state.last_time - times[0], end - state.last_time, state)


def follow(
    data: DataSet,
    model: Model[Any],
    tested: Iterable[int],
    fleet_prior: FleetPrior | None = None,
    shares: Sequence[float] = SHARES,
) -> list[Trial]:
    estimator = Estimator(data.threshold, model, data.direction)
    return [moment.trial(estimator) for moment in moments(data, estimator, tested, fleet_prior, shares)]


def folds(data: DataSet, most: int | None = None) -> Iterator[tuple[list[int], list[int]]]:
    """The positions of the units to learn from, and of the failed ones to test."""
    for fold in range(FOLDS):
        if tested := [position for position in data.failed(most) if position % FOLDS == fold]:
            yield [position for position in range(len(data.units)) if position % FOLDS != fold], tested


def cold(
    data: DataSet, model: Model[Any], most: int | None = None, shares: Sequence[float] = SHARES
) -> list[Trial]:
    return follow(data, model, data.failed(most), None, shares)


def fleet(
    data: DataSet,
    model: Model[Any],
    most: int | None = None,
    shares: Sequence[float] = SHARES,
    *,
    size: int | None = None,
    generator: np.random.Generator | None = None,
) -> list[Trial]:
    """Each fold learns from the other folds: from all their units, or from `size` of their failed ones."""
    trials, failed = [], data.failed()
    for others, tested in folds(data, most):
        history = others if size is None else [position for position in others if position in failed]
        if size is not None and generator is None:
            history = history[:: max(len(history) // size, 1)][:size]
        elif generator is not None:
            history = sorted(generator.permutation(history)[:size].tolist())
        trials += follow(data, model, tested, data.fleet_prior(model, history), shares)
    return trials


def stage_of(share: float) -> str:
    return next((stage for stage, shares in STAGES.items() if share <= shares[-1]), "late")


def at_stage(found: Iterable[Sequence[Trial]], stage: str) -> list[list[Trial]]:
    """Of each set's trials, those at this stage. A set with too few to score is left out."""
    own = ([trial for trial in trials if stage_of(trial.share) == stage] for trials in found)
    return [trials for trials in own if len(trials) >= _FEWEST_PREDICTIONS]


def failed_before(trials: Sequence[Trial]) -> float:
    return float(np.mean([trial.truth < trial.quantile(0.05) for trial in trials]))


def score(trials: Sequence[Trial]) -> Score:
    scores = backtest.score(trials)
    if scores is None:
        raise ValueError("there is nothing to score: no life has three readings before it fails")
    return Score(scores.accuracy, scores.coverage, scores.interval_score)


def mean(scores: Iterable[Score]) -> Score:
    return Score(*np.mean(list(scores), axis=0).tolist())
