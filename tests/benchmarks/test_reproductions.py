"""The arguments that the reproduction pages rest on, each against something independent."""

import numpy as np
import pytest

from benchmarks.reproductions import _ge_bounds, _wen_filter
from benchmarks.reproductions._wen_priors import Curve
from benchmarks.reproductions.study import fleet_prior, follow, signed_accuracy
from engine.core.series import Series
from engine.life.estimator import Estimator
from engine.models.wiener import Wiener


def test_the_papers_accuracy_has_no_floor():
    assert signed_accuracy(np.array([10.0, 10.0]), np.array([8.0, 50.0])) == pytest.approx((0.8 - 3) / 2)


def test_no_steady_rise_on_a_fine_grid_beats_the_best():
    distances, truth = np.array([9.0, 8.5, 8.0, 6.0, 3.0]), np.array([90.0, 70.0, 50.0, 30.0, 10.0])
    best = signed_accuracy(truth, distances / _ge_bounds.best_steady_rise(distances, truth))
    searched = max(signed_accuracy(truth, distances / rise) for rise in np.geomspace(0.01, 10, 5000))
    assert searched <= best < searched + 1e-3


@pytest.mark.parametrize("diffusion", [0.0, 0.02])
def test_simulated_shocks_come_just_within_the_longest_mean_rul(diffusion):
    generator, shape, step = np.random.default_rng(0), (2000, 1000), 0.25
    rises = 0.03 * generator.poisson(0.5 * step, shape) + generator.normal(0, diffusion * step**0.5, shape)
    crossed = rises.cumsum(axis=1) >= 1.0
    assert crossed.any(axis=1).all()
    mean = step * (crossed.argmax(axis=1) + 1).mean()
    assert mean < _ge_bounds.longest_mean_rul(np.array(1.0), 0.5, 0.03, 0.07) < 1.1 * mean


@pytest.mark.parametrize(("drift", "rate"), [(0.5, 0.0), (-0.5, 0.0), (0.5, 0.2)])
def test_the_printed_em_finds_the_rise_so_far_from_a_wrong_start(drift, rate):
    generator = np.random.default_rng(1)
    levels = np.cumsum(generator.normal(0.01, 0.02, 400) + 0.3 * generator.poisson(rate, 400))
    history = Series(np.arange(400.0), levels + generator.normal(0, 0.01, 400))
    estimate, level = _ge_bounds.printed_em(np.array([drift, 0.4, rate, 0.01, 0.01, 0.0]), history)
    assert estimate[0] + rate * estimate[1] == pytest.approx((levels[-1] - levels[0]) / 399, rel=0.15)
    assert level == pytest.approx(levels[-1], abs=0.05)


def test_the_printed_filter_starts_at_its_prior_and_learns_the_drift():
    ranges = np.array([[0.01, 2.0, 0.01, 0.5], [0.04, 2.0, 0.01, 0.5]])
    ruls = _wen_filter.mean_ruls(0.015 * np.arange(41.0) ** 2, 50.0, ranges, np.random.default_rng(0))
    # The mean of sqrt(50 / drift) over the prior, and half a step since paths stop at whole steps.
    assert ruls[0] == pytest.approx(50**0.5 * 2 * (0.2 - 0.1) / 0.03 + 0.5, abs=1)
    assert ruls[-1] == pytest.approx((50 / 0.015) ** 0.5 - 40 + 0.5, abs=1)


def test_a_fitted_curve_gives_back_the_path():
    ages = np.arange(41.0)
    curve = Curve.fitted(Series(100 + ages, 3 + 0.002 * ages**2.5))
    assert curve.parameters()[:2] == pytest.approx([0.002, 2.5], rel=1e-3)


@pytest.mark.parametrize("threshold", [None, 30.0])
def test_a_fleets_prior_reaches_the_prediction(threshold):
    generator, times = np.random.default_rng(2), np.arange(40.0)
    lives = [Series(times, np.cumsum(generator.normal(1, 0.5, 40))) for _ in range(8)]
    young, estimator = Series(times[:4], np.array([0, 0.9, 1.0, 1.8])), Estimator(30.0, Wiener())
    (alone,), (taught,) = (
        follow(estimator, young, [4], fleet) for fleet in (None, fleet_prior(Wiener(), lives, threshold))
    )
    assert taught.rul.median == pytest.approx(28, rel=0.2)
    assert alone.rul.median > 40
