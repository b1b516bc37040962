"""Priors, falling readings, and the case without measurement error."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from engine.core.series import Series
from engine.life.estimator import Estimator
from engine.models.inverse_gaussian import InverseGaussian, Prior

TRUTH = dict(InverseGaussian.example_parameters)
PRIOR = {**TRUTH, "rate_variance": (0.1 * TRUTH["rate"]) ** 2, "exponent_variance": 0.0025}
TIMES = np.arange(201.0)


def path(seed=0, times=TIMES, **changes):
    return Series(times, InverseGaussian().simulate(times, TRUTH | changes, np.random.default_rng(seed))[1])


def predict(readings, threshold=1.0, **settings):
    estimator = Estimator(threshold, InverseGaussian(**settings))
    return estimator.predict(estimator.advance(estimator.begin(), readings))


def quantiles(prediction):
    return prediction.rul.quantile(np.array([0.05, 0.5, 0.95]))


def test_simulated_wear_has_the_stated_mean_and_dispersion():
    ends = np.array([path(seed, TIMES[::100], noise_variance=0.0).values[1] for seed in range(4000)])
    assert ends.mean() == pytest.approx(TRUTH["rate"] * 100 ** TRUTH["exponent"], rel=0.005)
    assert ends.var() / ends.mean() == pytest.approx(TRUTH["dispersion"], rel=0.07)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_rounding_errors_in_the_input_do_not_grow(seed):
    readings = path(seed)[:70]
    jitter = 1 + 1e-9 * np.random.default_rng(seed).normal(size=(2, 70))
    nudged = Series(readings.times * jitter[0], readings.values * jitter[1])
    np.testing.assert_allclose(quantiles(predict(nudged)), quantiles(predict(readings)), rtol=1e-4)


def test_another_seed_gives_nearly_the_same_answer():
    first, second = (quantiles(predict(path()[:60], seed=seed)) for seed in (0, 1))
    assert (first != second).all()
    np.testing.assert_allclose(first, second, rtol=0.03)


def test_without_measurement_error_the_level_is_the_furthest_reading():
    exact = path(noise_variance=0.0)[:60]
    prediction = predict(exact, measurement_error=False)
    assert (prediction.level.mean, prediction.level.sd) == pytest.approx((exact.values[-1], 0))
    assert not prediction.warnings
    np.testing.assert_allclose(quantiles(prediction), quantiles(predict(exact)), rtol=0.1)


def test_without_measurement_error_a_fall_gets_an_answer_and_a_warning():
    noisy = path()[:60]
    prediction = predict(noisy, measurement_error=False)
    assert prediction.level.mean == pytest.approx(noisy.values.max())
    assert 10 < prediction.rul.median < 100
    assert any("measurement_error" in warning for warning in prediction.warnings)


def test_a_right_prior_narrows_an_early_prediction():
    low, _, high = quantiles(predict(path()[:8], prior=PRIOR))
    assert 65 < low < 93 < high < 130
    assert high - low < 0.5 * np.ptp(quantiles(predict(path()[:8])))


@pytest.mark.parametrize("factor", [0.2, 5])
def test_the_readings_overrule_a_wrong_prior(factor):
    rate = factor * TRUTH["rate"]
    wrong = PRIOR | {"rate": rate, "rate_variance": (0.1 * rate) ** 2}
    right = predict(path()[:60], prior=PRIOR).rul.median
    assert predict(path()[:60], prior=wrong).rul.median == pytest.approx(right, rel=0.25)


def test_a_prior_and_the_parameters_are_in_the_users_units():
    readings, value, time = path()[:30], -50.0, 3600.0
    plain = predict(readings, prior=PRIOR)

    def converted(found):
        per_rate = value / time ** found["exponent"]
        factors = {"rate": per_rate, "rate_variance": per_rate**2, "dispersion": -value}
        factors["noise_variance"] = value**2
        return {name: figure * factors.get(name, 1) for name, figure in found.items()}

    other = predict(Series(readings.times * time, readings.values * value), value, prior=converted(PRIOR))
    np.testing.assert_allclose(quantiles(other) / time, quantiles(plain), rtol=1e-4)
    assert other.parameters == pytest.approx(converted(plain.parameters), rel=1e-3, abs=0)
    assert Prior(**other.parameters).rate < 0


def test_a_prior_that_points_away_is_ignored_with_a_warning():
    prediction = predict(path()[:30], prior={"rate": -0.01})
    np.testing.assert_array_equal(quantiles(prediction), quantiles(predict(path()[:30])))
    assert "points away" in prediction.warnings[0]


def test_a_prior_rate_of_zero_is_refused():
    with pytest.raises(ValidationError, match="cannot be 0"):
        Prior(rate=0)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_fleet_teaches_its_parameters(sign):
    rate = sign * TRUTH["rate"]
    lives = [
        path(seed, rate=rate, rate_variance=(0.15 * rate) ** 2)[: 101 - seed % 4 * 20] for seed in range(200)
    ]
    prior = InverseGaussian().learn_prior(lives)
    assert prior.exponent == pytest.approx(TRUTH["exponent"], rel=0.05)
    assert prior.rate * 100**prior.exponent == pytest.approx(rate * 100 ** TRUTH["exponent"], rel=0.06)
    assert math.sqrt(prior.rate_variance) / abs(prior.rate) == pytest.approx(0.15, rel=0.3)
    assert prior.dispersion == pytest.approx(TRUTH["dispersion"], rel=0.3)
    assert prior.noise_variance == pytest.approx(TRUTH["noise_variance"], rel=0.3)


@pytest.mark.parametrize("known", [1, 2, 20])
@pytest.mark.slow
def test_a_learned_prior_keeps_early_intervals_honest(known):
    generator, model, held = np.random.default_rng(0), InverseGaussian(), []
    times = np.arange(0.0, 600.0, 0.5)

    def unit():
        parameters = TRUTH | {"rate": TRUTH["rate"] * math.exp(0.3 * generator.normal())}
        levels, values = model.simulate(times, parameters, generator)
        return Series(times, values)[: np.argmax(levels >= 1)]

    for _ in range(15):
        prior = model.learn_prior([unit()[::8] for _ in range(known)])
        for life in (unit() for _ in range(10)):
            lower, upper = predict(life[:49:8], prior=prior).rul.interval(0.9)
            held.append(lower < life.times[-1] - 24 < upper)
    assert np.mean(held) > 0.9 - 3 * math.sqrt(0.09 / len(held))


@pytest.mark.parametrize(
    ("lives", "cause"),
    [
        ([], "at least one life"),
        ([Series(TIMES[:2], TIMES[:2])], "3 readings"),
        ([Series(TIMES, 0 * TIMES)], "nothing to learn"),
        ([Series(TIMES, TIMES * math.nan)], "not finite"),
        ([Series(0 * TIMES, TIMES)], "strictly increase"),
    ],
)
def test_lives_that_teach_nothing_are_refused(lives, cause):
    with pytest.raises(ValueError, match=cause):
        InverseGaussian().learn_prior(lives)
