"""The parts of `auto` against slow, direct computations."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.prior.examples import examples
from engine.core.past_life import PastLife
from engine.core.series import Series
from engine.models.auto import calibration, network, summary
from engine.models.auto.analogy import Analogies
from engine.models.auto.own_prediction import OWN, predict_own
from engine.models.auto.replays import Replays
from engine.models.auto.summary import POWERS, Summary
from engine.models.auto.tuning import Tuning
from engine.numerics.quantiles import CHANCES

TUNING = Tuning()


def summary_of(times, values):
    return Summary.at_origin().after(Series(times[1:], values[1:] - values[0]))


@pytest.mark.parametrize("count", [6, 300])
def test_the_lines_are_weighted_least_squares(count):
    generator = np.random.default_rng(0)
    times = np.append(0, np.cumsum(generator.uniform(0.7, 1.3, count)))
    values = np.append(0, (times[1:] / times[-1]) ** 2 + generator.normal(0, 0.05, count))
    design = np.column_stack((np.ones(count + 1), times / times[-1] - 1))
    found = summary.fitted_lines(summary_of(times, values).moments, times[-1])
    for power, line in zip(POWERS, found, strict=True):
        shrinking = np.maximum((times[:-1] / times[1:]) ** power, summary._LEAST_MEMORY)
        weights = np.append(np.cumprod(shrinking[::-1])[::-1], 1) * np.append(times[1], np.diff(times))
        estimator = np.linalg.pinv(design * np.sqrt(weights)[:, None]) * np.sqrt(weights)
        (level, slope), variances = estimator @ values, (estimator**2).sum(axis=1)
        misfit = np.sqrt(np.average((values - design @ (level, slope)) ** 2, weights=weights))
        assert line == pytest.approx([level, variances[0], slope, variances[1], misfit], rel=1e-6)


@pytest.mark.parametrize("growth", [1.0, 3.0, 20.0])
def test_the_level_is_near_that_of_the_best_window_in_hindsight_and_knows_its_error(growth):
    generator, times = np.random.default_rng(0), np.arange(400.0)
    levels, errors, sds = 0.8 * np.expm1(growth * times / 399) / np.expm1(growth), [], []
    by_window = {window: [] for window in (4, 8, 16, 32, 64, 128, 256)}
    for _ in range(200):
        values = levels + generator.normal(0, 0.03, 400)
        level = predict_own(summary_of(times, values), 1.0).level
        errors.append(level.mean + values[0] - levels[-1])
        sds.append(level.sd)
        for window, own in by_window.items():
            own.append(np.polyfit(times[-window:] - 399, values[-window:], 1)[1] - levels[-1])
    error = np.sqrt(np.mean(np.square(errors)))
    assert error < 2 * min(np.sqrt(np.mean(np.square(own))) for own in by_window.values())
    assert np.mean(np.abs(errors) < 2 * np.array(sds)) > 0.8


@pytest.mark.slow
def test_the_stored_networks_are_calibrated_on_new_simulated_lives():
    """This fails if the features or the simulation change and the networks are not trained again."""
    lives = 2000
    found = examples(lives, np.random.default_rng(1))
    answers = [network.trained().answer(row) for row in found.features]
    quantiles, chances = (np.array(each) for each in zip(*answers, strict=True))
    wears = np.isfinite(found.targets)
    # A life's moments err together, so the standard error counts lives.
    for side, position in enumerate((2, 6, 10)):
        below = np.average(
            (found.targets < quantiles[:, position])[wears], weights=found.weights[wears, side]
        )
        chance = CHANCES[position]
        assert below == pytest.approx(chance, abs=3 * np.sqrt(chance * (1 - chance) / lives))
    assert chances.mean(axis=0) == pytest.approx(found.shapes.mean(axis=0), abs=3 * np.sqrt(0.25 / lives))


@pytest.fixture(scope="module")
def replays():
    generator, lives = np.random.default_rng(0), []
    for length in generator.uniform(40, 80, 7):
        times = np.arange(length)
        values = (times / length) ** 1.5 + generator.normal(0, 0.005, len(times))
        lives.append(PastLife(Series(times, values), length, 1.0))
    return Replays.of(lives)


def test_ridge_errors_are_those_of_explicit_refits(replays):
    generator, target = np.random.default_rng(1), replays.outcome - replays.figures[:, OWN]
    features, weights = generator.normal(size=(len(target), 11)), generator.uniform(0.1, 1, len(target))
    scales, prior = generator.uniform(0.1, 1, 11), np.repeat([TUNING.analogy_prior, 0], [4, 7])

    def refit(rows):
        roots = np.sqrt(weights[rows])
        design = np.vstack((features[rows] * roots[:, None], np.diag(1 / scales)))
        return np.linalg.lstsq(design, np.append(target[rows] * roots, prior / scales))[0]

    coefficients, errors = calibration._Fitter(replays, TUNING)._ridge(features, weights, scales)
    assert coefficients == pytest.approx(refit(replays.life >= 0))
    for life in range(7):
        own = replays.life == life
        assert errors[own] == pytest.approx(target[own] - features[own] @ refit(~own))


def test_analogies_leave_their_own_life_out(replays):
    own = replays.life == 3
    _, before = Analogies.of(replays)
    _, after = Analogies.of(replace(replays, outcome=replays.outcome + 2 * own))
    assert after[own] == pytest.approx(before[own], abs=1e-9)
    # One life of the six others moves the two guesses by distance by its share, and the rest somewhat.
    assert (after - before)[~own, :2] == pytest.approx(2 / 6, abs=0.004)
    assert ((after - before)[~own, 2:].mean(axis=0) > 0.01).all()
