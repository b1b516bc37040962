"""Backtests: replay finished lives, and score the predictions made along them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from engine import metrics
from engine.core.distribution import RulDistribution
from engine.core.failure_level import FailureLevel
from engine.core.model import Model
from engine.core.past_life import PastLife
from engine.core.series import Floats, evenly
from engine.fleet.lives import LEAST_READINGS
from engine.fleet.prior import FleetPrior, learn
from engine.life.estimator import Estimator
from engine.signals.plant.settings import Stages

SHARES = tuple(tenth / 10 for tenth in range(1, 10))
"""The shares of life that a model's overall scores are of."""
LATE = (0.95, 0.97, 0.99)
STAGES_OF_LIFE = {"early in life": (0.05, *SHARES[:2]), "in mid-life": SHARES[2:], "late in life": LATE}
WHOLE_LIFE = tuple(share for shares in STAGES_OF_LIFE.values() for share in shares)
FOLDS = 5


@dataclass(frozen=True, slots=True, eq=False)
class Trial:
    """One prediction for the life at position `life`, made at `share` of its length."""

    life: int
    share: float
    age: float
    truth: float
    rul: RulDistribution | None

    def quantile(self, probability: float) -> float:
        return math.inf if self.rul is None else self.rul.quantile(probability)


class Findings(BaseModel):
    """Results that the API gives as they are. Each field's docstring is its description there."""

    model_config = ConfigDict(
        use_attribute_docstrings=True, json_schema_serialization_defaults_required=True, defer_build=True
    )


class Scores(Findings):
    """`docs/metrics.md` defines them. A missing answer counts as an infinite one."""

    predictions: int
    accuracy: float
    """The mean relative accuracy of the median; 1 is perfect."""
    coverage: float
    """The share of 90% intervals that held the truth; 0.9 is honest."""
    interval_score: float
    """The width of the interval plus 20 times its miss, in log RUL; 0 is perfect."""
    alpha_lambda: float
    """The share of medians within 20% of the truth."""
    failed_early: float
    """The share of failures that came before the interval."""


def backtest(
    model: Model[Any],
    lives: Sequence[PastLife],
    *,
    as_fleet: bool,
    shares: Sequence[float] = SHARES,
    most_lives: int | None = None,
    on_life: Callable[[], object] = lambda: None,
    stages: Stages | None = None,
) -> list[Trial]:
    """Replay the failed lives. `as_fleet`, each learns from the lives outside its own fold."""
    trials: list[Trial] = []
    for position, fleet_prior in held_out_lives(model, lives, as_fleet=as_fleet, most_lives=most_lives):
        trials += _replay(model, fleet_prior, position, lives[position].to_replay, shares, stages or Stages())
        on_life()
    return sorted(trials, key=lambda trial: (trial.life, trial.share))


def held_out_lives(
    model: Model[Any], lives: Sequence[PastLife], *, as_fleet: bool, most_lives: int | None
) -> Iterator[tuple[int, FleetPrior | None]]:
    """The positions of the failed lives to test, each with a prior that has not seen it."""
    failed = [position for position, life in enumerate(lives) if life.failed_at is not None]
    if most_lives is not None and len(failed) > most_lives:
        failed = [failed[pick] for pick in evenly(len(failed), most_lives)]
    for tested in folds(failed):
        others = [life for position, life in enumerate(lives) if position not in tested]
        fleet_prior = learn(model, others) if as_fleet and others else None
        yield from ((position, fleet_prior) for position in tested)


def folds(positions: list[int]) -> list[list[int]]:
    return [positions[fold::FOLDS] for fold in range(min(FOLDS, len(positions)))]


def questions(times: Floats, end: float, shares: Sequence[float]) -> list[tuple[int, float]]:
    """How many readings are known at each share of a life. Shares that fall on one reading are asked once."""
    asked: dict[int, float] = {}
    # Those of the overall scores choose first, so that asking at others too cannot move these scores.
    for share in sorted(shares, key=lambda share: share not in SHARES):
        count = int(np.searchsorted(times, share * end, side="right"))
        if count >= LEAST_READINGS and times[count - 1] < end:
            asked.setdefault(count, share)
    return sorted(asked.items())


def at(trials: Sequence[Trial], shares: Sequence[float]) -> list[Trial]:
    return [trial for trial in trials if trial.share in shares]


def score(trials: Sequence[Trial]) -> Scores | None:
    if not trials:
        return None
    truth = np.array([trial.truth for trial in trials])
    lower, median, upper = np.array(
        [[trial.quantile(each) for each in (0.05, 0.5, 0.95)] for trial in trials]
    ).T
    return Scores(
        predictions=len(trials),
        accuracy=float(np.maximum(1 - np.abs(median / truth - 1), 0).mean()),
        coverage=metrics.coverage(truth, lower, upper),
        interval_score=metrics.interval_score(truth, lower, upper),
        alpha_lambda=float(np.mean(np.abs(median / truth - 1) <= 0.2)),
        failed_early=float(np.mean((truth < lower) & np.isfinite(lower))),
    )


def calibration(trials: Sequence[Trial], confidences: Sequence[float]) -> list[float]:
    """How often the central interval of each confidence held the truth."""
    return [
        float(np.mean([t.quantile(0.5 - each / 2) <= t.truth <= t.quantile(0.5 + each / 2) for t in trials]))
        for each in confidences
    ]


def _replay(
    model: Model[Any],
    fleet_prior: FleetPrior | None,
    position: int,
    life: PastLife,
    shares: Sequence[float],
    stages: Stages,
) -> Iterator[Trial]:
    estimator = Estimator(
        None if isinstance(life.threshold, FailureLevel) else life.threshold, model, stages=stages
    )
    state, end = estimator.begin(fleet_prior), life.failed_at or 0.0
    for count, share in questions(life.readings.times, end, shares):
        state = estimator.advance(state, life.readings[state.count : count])
        yield Trial(position, share, state.last_time, end - state.last_time, estimator.predict(state).rul)
