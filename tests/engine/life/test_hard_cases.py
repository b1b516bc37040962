"""Inputs that have broken similar software, for every model.

Units, restarts, gaps, flat signals, the perfect ramp and a first reading past the threshold are among the
checks of `test_every_model.py`. Faults of transport are in the API's tests.
"""

from functools import cache

import numpy as np
import pytest

from engine import Tracker
from engine.core.past_life import PastLife
from engine.core.series import Series
from engine.fleet.prior import learn
from engine.life.estimator import Estimator
from engine.models import MODELS

pytestmark = pytest.mark.parametrize("model", MODELS)

TIMES = np.arange(61.0)


def ramp(seed=0, times=TIMES):
    """From 10 toward a threshold of 20, which it meets at time 100."""
    return 10 + 0.1 * times + 0.03 * np.random.default_rng(seed).normal(size=len(times))


def predict(model, values, times=TIMES):
    return Tracker(20, model).update(times[: len(values)], values).predict()


@cache
def ramp_median(model, count=61, per_unit=1):
    """The median RUL on the undisturbed ramp, which many cases are compared with."""
    times = np.arange(count) / per_unit
    return predict(model, ramp(0, times), times).rul.median


def test_a_starting_drift_five_times_too_large_is_recovered_from(model):
    estimator, quick = Estimator(20.0, MODELS[model]()), np.arange(0, 20, 0.25)
    fleet_prior = learn(
        estimator.model, [PastLife(Series(quick, ramp(seed, 5 * quick)), 20.0, 20.0) for seed in range(4)]
    )
    misled = estimator.predict(estimator.advance(estimator.begin(fleet_prior), Series(TIMES, ramp())))
    assert misled.rul.median == pytest.approx(ramp_median(model), rel=0.1)


@pytest.mark.parametrize("wild", [45.0, -20.0, -9999.0, 0.0])
@pytest.mark.parametrize("position", [0, 1, 55])
@pytest.mark.slow
def test_one_wild_reading_is_no_failure_and_is_soon_forgotten(model, wild, position):
    values = ramp()
    values[position] = wild
    assert predict(model, values[: max(position + 1, 5)]).status != "failed"
    assert predict(model, values).rul.median == pytest.approx(ramp_median(model), rel=0.1)


def test_a_jump_that_stays_is_followed(model):
    values = ramp() + 2 * (TIMES >= 50)
    prediction = predict(model, values)
    assert prediction.level.mean == pytest.approx(18, abs=0.3)
    assert prediction.rul.median < ramp_median(model)


@pytest.mark.parametrize("kind", ["forward-filled", "rounded"])
@pytest.mark.parametrize("count", [601, 625])
@pytest.mark.slow
def test_a_staircase_gives_the_trend_of_its_ramp(model, kind, count):
    times = np.arange(count) / 10
    smooth = 10 + 0.1 * times
    stairs = smooth[np.arange(count) // 30 * 30] if kind == "forward-filled" else np.round(smooth * 4) / 4
    assert predict(model, stairs, times).rul.median == pytest.approx(ramp_median(model, count, 10), rel=0.2)


@pytest.mark.slow
def test_one_process_sampled_finely_and_coarsely_gives_honest_intervals(model):
    chosen, generator, held = MODELS[model](), np.random.default_rng(0), []
    times = np.arange(0, 600, 0.125)
    for _ in range(12):
        levels, values = chosen.simulate(times, chosen.example_parameters, generator)
        end = np.argmax(levels >= 1)
        now = int(0.6 * end) // 30 * 30
        intervals = [
            Tracker(1, model)
            .update(times[: now + 1 : stride], values[: now + 1 : stride])
            .predict()
            .rul.interval(0.9)
            for stride in (1, 30)
        ]
        held.append([lower <= times[end] - times[now] <= upper for lower, upper in intervals])
    # Within three standard errors of 90%, for so few paths.
    assert (np.mean(held, axis=0) >= 0.9 - 3 * np.sqrt(0.09 / len(held))).all()
