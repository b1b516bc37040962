"""When to replace a unit, and what following that advice would have cost.

Replacing after a further time t costs `planned_cost` if the unit lasts and `failure_cost` if it does not.
By the renewal-reward theorem the long-run cost for each unit of time is the expected cost of one such cycle
over its expected length: the age now, plus the integral of the survival function up to t.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.core.distribution import RulDistribution
from engine.core.model import Model
from engine.core.past_life import PastLife
from engine.core.prediction import Prediction
from engine.core.series import Floats
from engine.evaluation.backtest import held_out_lives
from engine.fleet.prior import FleetPrior
from engine.life.estimator import Estimator
from engine.life.state import LifeState
from engine.signals.plant.settings import Stages

_POINTS = 400
# Any chance of lasting for ever would make running to failure look free, so no life counts as longer
# than this many typical ones.
_LONGEST_LIFE = 20.0
_LEAST_SAVING = 1e-3
_LEAST_READINGS, _FAR_ALONG = 8, 0.6
# Until this share of the wear is done, an interval whose ends differ by such a factor is only a guess.
_UNDER_WAY, _VAGUE = 0.25, 5.0
_CHECKS_A_LIFE = 100


@dataclass(frozen=True, slots=True)
class Advice:
    replace_in: float | None
    """None where running to failure is as cheap."""
    p_fail_before: float
    cost_rate: float
    run_to_failure_rate: float
    times: Floats
    cost_rates: Floats


@dataclass(frozen=True, slots=True)
class PolicyCosts:
    """Each is the total cost of some lives over the total time that they ran."""

    advice: float
    fixed_age: float
    """At `best_age`, which is chosen in hindsight on the very same lives."""
    best_age: float | None
    run_to_failure: float
    failures: int
    """How many lives failed in spite of the advice."""


def is_grounded(prediction: Prediction, state: LifeState) -> bool:
    """Whether there is enough to act on: a fleet's failures, or a trend beyond a few readings' guess.

    Without that, the RUL mostly reflects the age, and the advice would be to replace every young unit.
    """
    if state.fleet_prior is not None and state.fleet_prior.failures:
        return True
    if prediction.status != "degrading" or prediction.level is None or state.life_frame is None:
        return False
    wear = state.life_frame.signal(prediction.level.mean)
    if wear < _UNDER_WAY and prediction.rul is not None:
        lower, upper = prediction.rul.interval(0.9)
        if not upper <= _VAGUE * lower:
            return False
    return state.count >= _LEAST_READINGS or wear >= _FAR_ALONG


def advise(rul: RulDistribution, age: float, planned_cost: float, failure_cost: float) -> Advice:
    """For a unit that has not failed."""
    if rul.p_never >= 1:
        return Advice(None, 0.0, 0.0, 0.0, np.empty(0), np.empty(0))
    grid = rul.grid(_POINTS)
    end = min(float(grid[-1]), _LONGEST_LIFE * (age + rul.quantile((1 - rul.p_never) / 2)))
    even = np.linspace(0, min(end, rul.quantile(0.9 * (1 - rul.p_never))), _POINTS)
    last = end if rul.p_never == 0 else _LONGEST_LIFE * (age + rul.quantile((1 - rul.p_never) / 2))
    times = np.unique(np.concatenate((even, grid[grid < end], [end, last])))

    failed = rul.cdf(times)
    lasted = age + np.concatenate(([0.0], np.cumsum(np.diff(times) * (1 - (failed[1:] + failed[:-1]) / 2))))
    rates = (planned_cost + (failure_cost - planned_cost) * failed) / np.maximum(lasted, 1e-300)
    run_to_failure = failure_cost * (1 - rul.p_never) / float(lasted[-1])
    best, shown = int(np.argmin(rates)), times <= min(end, rul.quantile(0.99 * (1 - rul.p_never)))
    if rates[best] > run_to_failure * (1 - _LEAST_SAVING) or times[best] >= end:
        return Advice(None, 1 - rul.p_never, run_to_failure, run_to_failure, times[shown], rates[shown])
    return Advice(
        float(times[best]),
        float(failed[best]),
        float(rates[best]),
        run_to_failure,
        times[shown],
        rates[shown],
    )


def policy_costs(
    model: Model[Any],
    lives: Sequence[PastLife],
    planned_cost: float,
    failure_cost: float,
    *,
    as_fleet: bool,
    most_lives: int | None = None,
    stages: Stages | None = None,
) -> PolicyCosts:
    """Replay the failed lives, asking a hundred times in a typical life and acting when the advice is due."""
    ends = [end for life in lives if (end := life.to_replay.failed_at) is not None]
    if not ends:
        raise ValueError("no life has failed, so there is no cost to compare")
    interval, outcomes = float(np.median(ends)) / _CHECKS_A_LIFE, []
    for position, fleet_prior in held_out_lives(model, lives, as_fleet=as_fleet, most_lives=most_lives):
        life = lives[position].to_replay
        threshold = life.threshold if isinstance(life.threshold, float) else None
        estimator = Estimator(threshold, model, stages=stages or Stages())
        planned = _planned_ages(estimator, fleet_prior, life, interval, (planned_cost, failure_cost))
        outcomes.append((life.failed_at, next(planned, math.inf)))
    lengths, replaced_at = np.array(outcomes, np.float64).T

    def rate(ages: Floats | float) -> float:
        return float(
            np.where(ages < lengths, planned_cost, failure_cost).sum() / np.minimum(ages, lengths).sum()
        )

    best_age = min((math.inf, *np.nextafter(lengths, 0).tolist()), key=rate)
    return PolicyCosts(
        advice=rate(replaced_at),
        fixed_age=rate(best_age),
        best_age=best_age if best_age < math.inf else None,
        run_to_failure=rate(math.inf),
        failures=int((replaced_at >= lengths).sum()),
    )


def _planned_ages(
    estimator: Estimator,
    fleet_prior: FleetPrior | None,
    life: PastLife,
    interval: float,
    costs: tuple[float, float],
) -> Iterator[float]:
    """Each age at which the advice falls due before it is next asked for."""
    state, times = estimator.begin(fleet_prior), life.readings.times
    checks = np.flatnonzero(np.diff(times // interval, prepend=-1))
    for check, next_check in zip(checks, [*times[checks[1:]], math.inf], strict=True):
        state = estimator.advance(state, life.readings[state.count : check + 1])
        prediction, age = estimator.predict(state), float(times[check])
        if prediction.status == "failed":
            yield age
        elif prediction.rul is not None and is_grounded(prediction, state):
            due = advise(prediction.rul, age, *costs).replace_in
            if due is not None and age + due <= next_check:
                yield age + due
