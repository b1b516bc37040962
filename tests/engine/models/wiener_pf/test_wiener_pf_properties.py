"""Recovery of parameters, priors, and learning a prior from a fleet."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from engine.core.series import Series
from engine.life.estimator import Estimator
from engine.models.wiener_pf import Prior, WienerPf, cloud

TRUTH = {"drift": 1e-4, "exponent": 2.0, "diffusion_variance": 1e-4, "noise_variance": 1e-4}


def path(generator, count, until=60.0, **changes):
    times = np.linspace(0, until, count)
    return Series(times, WienerPf().simulate(times, TRUTH | changes, generator)[1])


def run(readings, threshold=1.0, refits=True, **settings):
    estimator = Estimator(threshold, WienerPf(onset=False, **settings))
    state = estimator.advance(estimator.begin(), readings, lambda: refits)
    return estimator.predict(state), state.model_state


def fleet(generator, count):
    """Falling lives in other units, a third of them unfinished, whose rise by time 100 varies by a fifth."""
    lives = []
    for index in range(count):
        exponent = 2 * math.exp(generator.normal(0, 0.1))
        drift = generator.normal(1, 0.2) / 100**exponent
        life = path(generator, 101, 100, drift=drift, exponent=exponent)[: 50 if index % 3 == 2 else None]
        lives.append(Series(3600 * life.times, -50 * (life.values - life.values[0])))
    return lives


@pytest.mark.parametrize("refits", [True, False])
@pytest.mark.slow
def test_errors_fall_as_the_history_grows_and_the_parameters_stay_distinct(refits):
    errors = []
    for count in (50, 800):
        generator, found = np.random.default_rng(0), []
        for _ in range(8):
            prediction, state = run(path(generator, count, until=count), threshold=100.0, refits=refits)
            found.append([prediction.parameters[name] / TRUTH[name] for name in TRUTH])
            assert min(len(np.unique(row)) for row in state.particles[cloud.STATIC]) > 500
        errors.append(np.median(np.abs(np.log(np.abs(found))), axis=0))
    assert (errors[1] < errors[0] / 2).all()
    assert (errors[1] < [0.3, 0.02, 0.2, 0.2]).all()


def test_a_late_origin_is_taken_up_by_the_head_start():
    readings = path(np.random.default_rng(0), 301, until=90, diffusion_variance=1e-8, noise_variance=1e-7)
    prediction, _ = run(readings[100:])
    assert prediction.parameters["head_start"] == pytest.approx(30, rel=0.15)
    assert prediction.rul.median == pytest.approx(10, rel=0.02)


def test_a_prior_is_in_the_users_units():
    readings = path(np.random.default_rng(0), 15, until=30)
    plain, _ = run(readings, prior=Prior(**TRUTH, head_start=2, reference_time=100))
    prior = Prior(
        drift=-50 * 1e-4 / 60**2,
        exponent=2,
        head_start=120,
        reference_time=6000,
        diffusion_variance=2500 * 1e-4 / 60,
        noise_variance=2500 * 1e-4,
    )
    converted, _ = run(Series(60 * readings.times, 7 - 50 * readings.values), 7 - 50, prior=prior)
    assert converted.rul.median / 60 == pytest.approx(plain.rul.median, rel=1e-3)
    assert converted.parameters["drift"] < 0
    assert not converted.warnings


@pytest.mark.parametrize("factor", [5, -1])
def test_the_readings_overrule_a_wrong_drift(factor):
    prior = Prior(drift=factor * 1e-4, drift_variance=1e-10, exponent=2, exponent_spread=0.01)
    prediction, _ = run(path(np.random.default_rng(0), 80, until=80, diffusion_variance=1e-5), prior=prior)
    assert prediction.parameters["drift"] == pytest.approx(1e-4, rel=0.2)
    assert any("points away" in warning for warning in prediction.warnings) == (factor < 0)


@pytest.mark.parametrize(
    ("prior", "cause"),
    [
        ({"drift": 1}, "needs the exponent"),
        ({"drift_variance": 1}, "needs the drift"),
        ({"drift": 0, "exponent": 1}, "needs a drift_variance"),
    ],
)
def test_an_unusable_prior_is_refused(prior, cause):
    with pytest.raises(ValidationError, match=cause):
        WienerPf(prior=prior)


def test_a_large_fleet_shows_its_distribution():
    prior = WienerPf().learn_prior(fleet(np.random.default_rng(0), 120))
    rise = (100 * 3600) ** prior.exponent / -50
    assert prior.exponent == pytest.approx(2, rel=0.15)
    assert prior.drift * rise == pytest.approx(1, rel=0.15)
    assert prior.diffusion_variance == pytest.approx(2500 * 1e-4 / 3600, rel=0.25)
    assert prior.noise_variance == pytest.approx(2500 * 1e-4, rel=0.25)


@pytest.mark.parametrize(("size", "shared"), [(1, 1), (2, 1), (20, 10)])
@pytest.mark.slow
def test_a_learned_prior_gives_honest_and_shorter_intervals(size, shared):
    generator, held, shorter = np.random.default_rng(0), [], []
    # Paths that share a prior err together, so a small fleet is drawn afresh for each path.
    for _ in range(100 // shared):
        prior = WienerPf().learn_prior(fleet(generator, size))
        for _ in range(shared):
            exponent = 2 * math.exp(generator.normal(0, 0.1))
            truth = TRUTH | {"drift": generator.normal(1, 0.2) / 100**exponent, "exponent": exponent}
            times = np.arange(300.0)
            levels, values = WienerPf().simulate(times, truth, generator)
            readings = Series(3600 * times, -50 * values)[:41]
            intervals = [
                run(readings, -50, prior=one, particles=300)[0].rul.interval(0.9) for one in (prior, None)
            ]
            held.append(intervals[0][0] < 3600 * (np.argmax(levels >= 1) - 40.5) < intervals[0][1])
            shorter.append(intervals[0][1] / intervals[0][0] < intervals[1][1] / intervals[1][0])
    assert np.mean(held) > 0.9 - 3 * math.sqrt(0.9 * 0.1 / len(held))
    assert np.mean(shorter) > 0.5


@pytest.mark.parametrize(
    ("lives", "cause"),
    [
        ([], "at least 4 readings"),
        ([Series(np.arange(9.0), np.zeros(9))], "whose value changes"),
        ([Series(np.zeros(9), np.arange(9.0))], "strictly increase"),
        ([Series(np.arange(9.0), np.full(9, np.nan))], "not finite"),
    ],
)
@pytest.mark.slow
def test_lives_that_show_nothing_are_refused(lives, cause):
    with pytest.raises(ValueError, match=cause):
        WienerPf().learn_prior(lives)
