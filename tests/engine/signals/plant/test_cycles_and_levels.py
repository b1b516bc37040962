from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from benchmarks.plant.machines import KINDS, NEVER_WEARING, WEEK, YEAR, simulate, sine
from benchmarks.plant.scoring import alarms
from engine import Tracker
from engine.core.clock import MICROSECONDS
from engine.signals.plant import hops
from engine.signals.plant.settings import Stages
from tests.support.plant import at_share

PERIODS = {"weekly": WEEK, "daily and weekly": WEEK, "yearly": YEAR, "every 37.3 hours": 37.3}


@pytest.mark.parametrize("name", KINDS["Cycles"])
def test_the_period_and_the_peaks_are_found(name):
    habits, period = KINDS["Cycles"][name], PERIODS.get(name, 24)
    life, _, prediction, state = at_share(habits, 0.7)
    cycles = state.cleaning.pattern.cycles
    assert cycles.periods.max() / (MICROSECONDS["h"] if habits.calendar else 1) == pytest.approx(
        period, rel=1e-3
    )
    wear = simulate(replace(habits, noise=0.0, cycle=np.zeros_like), 0).values[state.count - 1]
    offsets = habits.cycle(life.hours) * (wear / habits.new if habits.cycle_grows else 1)
    peak = wear + (offsets.max() if habits.threshold > habits.new else offsets.min())
    assert prediction.level.mean == pytest.approx(peak, abs=0.15)
    assert "peaks" in prediction.notes[0]


@pytest.mark.parametrize("name", KINDS["Levels"])
def test_each_level_is_found_at_its_ratio_or_offset(name):
    habits = KINDS["Levels"][name]
    levels = at_share(habits, 0.8)[-1].cleaning.pattern.levels
    top = np.max(habits.loads) if habits.threshold > habits.new else np.min(habits.loads)
    truth = np.sort(np.ravel(5 * np.array(habits.speeds)[:, None] + np.array(habits.loads) - top))
    np.testing.assert_allclose(np.sort(5 * levels.gains + levels.shifts), truth, atol=0.1)


@pytest.mark.parametrize("name", [name for name in NEVER_WEARING if name != "three speeds"])
def test_a_machine_that_never_wears_raises_no_alarm(name):
    chances = alarms(NEVER_WEARING[name], range(2), Stages())
    assert (chances.mean() < 0.01, chances.max() < 0.1) == (True, True)


def test_a_cycle_that_has_not_repeated_yet_is_met_with_a_wide_answer():
    hours = np.arange(200.0)
    values = 5 + sine(WEEK, 0.6)(hours) + 0.05 * np.random.default_rng(0).normal(size=200)
    calm = Tracker(6.5).update(hours, values).predict()
    urgent = Tracker(6.5, detect={"cycles": False}).update(hours, values).predict()
    assert calm.rul.cdf(168.0) < urgent.rul.cdf(168.0) / 3
    assert "no cycle known yet" in calm.notes[0]


def test_peaks_that_would_pass_the_threshold_are_no_failure_until_a_reading_does():
    hours = np.arange(1000.0)
    speeds = np.where(hours % 70 < 25 + hours // 70 * 7 % 20, 1.0, 0.6)
    speeds[880:960], speeds[960:] = 0.6, 1.0
    values = (2 + hours / 180) * speeds + 0.02 * np.random.default_rng(0).normal(size=1000)
    tracker = Tracker(7, detect={"cycles": False}).update(hours[:950], values[:950])
    waiting = tracker.predict()
    assert (waiting.status, waiting.level.mean > 7, 0 < waiting.rul.median < 70) == ("degrading", True, True)
    assert tracker.update(hours[950:970], values[950:970]).predict().status == "failed"


@pytest.mark.parametrize(("memory", "wander"), [(0, 0), (1, 0.01), (1, 0.05), (0.7, 0.25), (0.95, 0.15)])
@pytest.mark.parametrize("count", [40, 400])
@pytest.mark.slow
def test_noise_and_wander_show_no_pattern(memory, wander, count):
    found = 0
    for seed in range(50):
        generator = np.random.default_rng(seed)
        values = np.linspace(2, 5, count) + wander * lfilter([1], [1, -memory], generator.normal(size=count))
        times = np.datetime64("2025-01-01") + np.arange(count).astype("m8[h]")
        tracker = Tracker(7).update(times, values + 0.1 * generator.normal(size=count))
        found += tracker._state.signals[0].cleaning.altered is not None
    assert found <= 1


def test_the_cost_of_a_path_is_that_of_a_gaussian_process():
    """With one level the tracker is a Kalman filter, whose likelihood has a closed form."""
    generator = np.random.default_rng(0)
    clock, noise = np.append(0, np.sort(generator.random(30))), 0.1
    values = clock**2 + noise * generator.normal(size=31)
    _, cost = hops.likeliest_path(clock, values, np.ones(1), np.zeros(1), noise, 0.0, np.zeros(31, bool))
    bending, early, late = (
        (hops._BENDING * np.ptp(values)) ** 2,
        np.minimum.outer(clock, clock),
        np.maximum.outer(clock, clock),
    )
    covariance = (
        noise**2 + bending * (early * late + early**2 * (3 * late - early) / 6) + noise**2 * np.eye(31)
    )
    exact = -multivariate_normal(np.full(30, values[0]), covariance[1:, 1:]).logpdf(values[1:])
    assert cost + 30 * np.log(2 * np.pi * noise**2) / 2 == pytest.approx(exact)
