"""`gamma` against quadrature, the exact posterior of a noiseless path, and brute-force simulation."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from engine import Tracker, simulate
from engine.core.model import Units
from engine.core.series import Series
from engine.models.gamma import Gamma, first_passage

CHANCES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def state_after(model, times, values):
    return model.update(model.start(Units(1.0, 1.0)), Series(times, values - values[0])[1:])


@pytest.mark.parametrize(
    ("distance", "shape_rate", "evidence"), [(0.4, 1.0, 60.0), (0.02, 0.1, 4.0), (3.0, 50.0, 2.0)]
)
def test_first_passage_equals_quadrature_over_the_rate(distance, shape_rate, evidence):
    rul = first_passage(*(np.array([each]) for each in (1.0, distance, 0.01, shape_rate, evidence)))
    rate = stats.gamma(evidence, scale=shape_rate / 0.01 / evidence)
    for chance, time in zip(CHANCES, rul.quantile(CHANCES), strict=True):
        exact = integrate.quad(
            lambda each, time=time: special.gammaincc(shape_rate * time, each * distance) * rate.pdf(each),
            *rate.ppf([1e-9, 1 - 1e-9]),
        )[0]
        assert exact == pytest.approx(chance, abs=1e-3)


def test_with_no_noise_it_is_near_the_posterior_of_the_exact_likelihood():
    """Priors are flat in the logs of shape and rate. The rate then integrates out to a Dirichlet law."""
    times, shape_rates, gaps = np.linspace(0, 60, 121), np.geomspace(0.2, 5, 200)[:, None], []
    for seed in range(20):
        path = simulate("gamma", times, seed=seed, noise_variance=0.0)
        worn, shares = path.levels[-1], np.maximum(np.diff(path.levels), 1e-17) / path.levels[-1]
        weights = special.softmax([stats.dirichlet.logpdf(shares, a * np.diff(times)) for a in shape_rates])
        ahead = Gamma().predict(state_after(Gamma(), times, path.values), 1.2).quantile(CHANCES)
        exact = weights @ stats.betaprime.sf((1.2 - worn) / worn, shape_rates * ahead, shape_rates * 60)
        gaps.append(np.abs(exact - CHANCES).max())
    assert np.median(gaps) < 0.03
    assert max(gaps) < 0.1


def test_with_noise_it_is_near_a_brute_force_posterior():
    """Paths drawn from the prior are weighed by the readings, and run on to the threshold."""
    generator, times, count = np.random.default_rng(0), np.arange(0.0, 61, 4), 60_000
    prior, noise = {"drift": 0.01, "drift_variance": 0.002**2, "shape_rate": 1.0}, 0.04
    scales = 0.01 * 26 / generator.gamma(27, size=(count, 1))
    levels = np.cumsum(generator.gamma(np.diff(times, prepend=0.0), scales), axis=1)
    model, gaps = Gamma(prior=prior), []
    for seed in range(8):
        values = simulate("gamma", times, seed=seed, noise_variance=noise**2).values
        weights = special.softmax(-(((values - levels) / noise) ** 2).sum(axis=1) / 2)
        state = state_after(model, times, values)
        ahead = model.predict(state, 1.1 - values[0]).quantile(CHANCES)
        failed = levels[:, -1:] + generator.gamma(ahead, scales) >= 1.1
        gaps.append(np.abs(weights @ failed - CHANCES).max())
        assert model.level(state).mean + values[0] == pytest.approx(weights @ levels[:, -1], abs=noise)
    # The brute force is told the noise and where the path began. The model has to find both.
    assert np.median(gaps) < 0.1


def test_the_forecast_is_the_gamma_law_of_a_known_process():
    times, ahead = np.arange(4001) / 100, np.array([10.0, 30.0, 60.0])
    values = simulate("gamma", times, noise_variance=0.0).values
    model = Gamma(prior={"drift": 0.01, "drift_variance": 0.0, "shape_rate": 1.0})
    bands = model.forecast(state_after(model, times, values), ahead, CHANCES)
    exact = stats.gamma.ppf(CHANCES[:, None], ahead, scale=0.01)
    np.testing.assert_allclose(bands - values[-1], exact, rtol=0.15)


def test_parameters_are_recovered_in_the_users_units():
    path = simulate("gamma", np.arange(2000.0), drift=0.5, shape_rate=2.0, noise_variance=0.25)
    found = Tracker(-2000, "gamma").update(path.times * 60, -path.values).predict().parameters
    assert found["drift"] == pytest.approx(-0.5 / 60, rel=0.05)
    truth = {"shape_rate": 2 / 60, "scale": -0.25, "noise_variance": 0.25}
    assert {name: found[name] for name in truth} == pytest.approx(truth, rel=0.3)


def test_a_prior_is_learned_from_a_fleet_and_can_be_overruled():
    paths = [simulate("gamma", range(100), seed=seed, drift_variance=0.003**2) for seed in range(60)]
    prior = Gamma().learn_prior([Series(path.times, path.values) for path in paths])
    assert (prior.drift, prior.shape_rate) == pytest.approx((0.01, 1.0), rel=0.2)
    assert prior.drift_variance**0.5 == pytest.approx(0.003, rel=0.3)
    slow = simulate("gamma", range(300), drift=0.002)
    tracker = Tracker(1, {"kind": "gamma", "prior": {"drift": 0.01, "drift_variance": 1e-6}})
    assert tracker.update(slow.times, slow.values).predict().parameters["drift"] < 0.003


def test_a_prior_that_does_not_wear_toward_the_threshold_is_named():
    with pytest.raises(ValueError, match="cannot be 0"):
        Gamma(prior={"drift": 0})
    tracker = Tracker(-9, {"kind": "gamma", "prior": {"drift": 1}}).update([0, 1, 2, 3], [0, -1, -2.1, -3])
    assert "points away" in tracker.predict().warnings[0]
