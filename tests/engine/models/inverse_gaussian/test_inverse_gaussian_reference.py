"""The filter, the smoother, the bank and EM against exact references."""

import csv
import math
import os
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

from engine.core.model import Units
from engine.core.series import Series
from engine.models.inverse_gaussian import InverseGaussian, estimation, filtering
from engine.models.inverse_gaussian.bank import Bank
from engine.models.inverse_gaussian.filtering import Fit
from engine.models.inverse_gaussian.passage import first_passage

MODEL = InverseGaussian()


def simulated(times, seed, **truth):
    parameters = {"rate": 1.0, "rate_variance": 0.0, "exponent": 1.5, **truth}
    return Series(times, MODEL.simulate(times, parameters, np.random.default_rng(seed))[1])


def on_a_grid(fit, readings):
    """Forward and backward over (inverse rate, level), with nothing integrated out by formula."""
    cells = np.arange(1600) * (readings.values.max() + 6 * math.sqrt(fit.noise_variance)) / 1600
    rates = (np.arange(60) + 0.5) * 0.06
    prior = stats.truncnorm.pdf(rates, -fit.inverse_rate / fit.inverse_rate_sd, np.inf, 1.0, 0.6) * 0.06
    ticks = np.diff(readings.times**fit.exponent, prepend=0.0)[:, None, None]
    shapes = fit.precision * ticks**2
    kernels = stats.invgauss.pdf(cells, ticks / rates[:, None] / shapes, scale=shapes) * cells[1]
    sensor = stats.norm.pdf(readings.values[:, None], cells, math.sqrt(fit.noise_variance))

    def convolved(masses, kernel):
        return np.fft.irfft(np.fft.rfft(masses, 3200) * np.fft.rfft(kernel, 3200))[:, :1600]

    forward = [prior[:, None] * (cells == 0)]
    for kernel, likelihood in zip(kernels, sensor, strict=True):
        forward.append(convolved(forward[-1], kernel) * likelihood)
    evidence, later, smoothed, inverse_gains = forward[-1].sum(), np.ones((60, 1600)), [], []
    for step in range(len(readings) - 1, -1, -1):
        smoothed.insert(0, (forward[step + 1] * later).sum(axis=0) / evidence)
        later = later * sensor[step]
        slow = convolved(forward[step], kernels[step] / np.maximum(cells, cells[1]))
        inverse_gains.insert(0, (slow * later).sum() / evidence)
        later = convolved(later[:, ::-1], kernels[step])[:, ::-1]
    return cells, math.log(evidence), np.array(smoothed), np.array(inverse_gains)


@pytest.mark.parametrize(("precision", "noise"), [(15.0, 0.1), (15.0, 0.003), (300.0, 0.05)])
def test_the_filter_and_the_smoother_agree_with_a_fine_grid(precision, noise):
    fit = Fit(1.5, precision, noise**2, 1.0, 0.6, 0.0, 1.0)
    times = np.array([0, 0.2, 0.3, 0.45, 0.5, 0.62, 0.7, 0.85, 0.92, 1])
    readings = simulated(times, 0, dispersion=1 / precision, noise_variance=noise**2)[1:]
    cells, log_likelihood, smoothed, inverse_gains = on_a_grid(fit, readings)
    means = smoothed @ cells
    sds = np.sqrt(smoothed @ cells**2 - means**2)

    forward = filtering.run(fit, np.zeros(1000), 0.0, readings, 0, 0, keep=True)
    weights = fit.truncation(forward.wear, 1.0)
    assert forward.log_likelihood + math.log(weights.mean()) == pytest.approx(log_likelihood, abs=0.05)
    exact = np.interp(forward.wear, cells + cells[1] / 2, np.cumsum(smoothed[-1]))
    np.testing.assert_allclose(np.cumsum(weights) / weights.sum(), exact, atol=0.02)

    moments = filtering.expectations(fit, forward, readings)
    np.testing.assert_allclose((moments[3] - means) / sds, 0, atol=0.05)
    np.testing.assert_allclose(np.sqrt(moments[4]), sds, rtol=0.05)
    np.testing.assert_allclose(moments[0] + moments[1], inverse_gains, rtol=0.05)


def test_a_nearly_exact_sensor_gives_the_likelihood_of_the_gains():
    """A blind proposal would miss every one of these readings."""
    readings = simulated(np.linspace(0, 1, 21), 0, dispersion=0.01, noise_variance=0.0)[1:]
    ticks, gains = np.diff(readings.times**1.5, prepend=0.0), np.diff(readings.values, prepend=0.0)
    exact = stats.invgauss.logpdf(gains, 1 / (100 * ticks), scale=100 * ticks**2).sum()
    forward = filtering.run(Fit(1.5, 100.0, 1e-16, 1.0, 1e-5, 0.0, 1.0), np.zeros(1000), 0.0, readings, 0, 0)
    assert forward.log_likelihood == pytest.approx(exact, abs=0.05)
    np.testing.assert_allclose(forward.wear, readings.values[-1], atol=1e-7)


def test_the_bank_is_generalised_least_squares():
    history = simulated(np.linspace(0, 1, 13), 0, dispersion=0.01, noise_variance=1e-3)
    history = Series(history.times, history.values - history.values[0])
    found = Bank._at_origin(np.log([1.5]), np.log([0.1]), 1.0).after(history[1:]).summary()
    clock = history.times**1.5
    design, process = np.column_stack((np.ones(13), clock)), np.minimum.outer(clock, clock)
    inverse = np.linalg.inv(process + 0.1 * np.eye(13))
    covariance = np.linalg.inv(design.T @ inverse @ design)
    coefficients = covariance @ design.T @ inverse @ history.values
    residuals = history.values - design @ coefficients
    scale = residuals @ inverse @ residuals / 11
    assert found.origin == pytest.approx(coefficients[0])
    assert found.origin_variance == pytest.approx(scale * covariance[0, 0])
    assert found.level == pytest.approx(coefficients.sum() + process[-1] @ inverse @ residuals)
    assert found.log_wander == pytest.approx(math.log(scale) + 1 / 11)


@pytest.mark.slow
def test_em_recovers_the_parameters_better_as_the_history_grows():
    truth = {"rate": 0.01, "exponent": 1.5, "dispersion": 0.1, "noise_variance": 0.01}
    errors = []
    for steps in (30, 120, 480):
        misses = []
        for seed in range(12):
            path = simulated(np.arange(steps + 1.0), seed, **truth)
            history = Series(path.times, path.values - path.values[0])
            state = MODEL.refit(MODEL.update(MODEL.start(Units(1.0, 1.0)), history[1:]), history)
            found = MODEL.parameters(state, Units(1.0, 1.0))
            misses.append([math.log(found[name] / value) for name, value in truth.items()])
        errors.append(np.sqrt(np.mean(np.square(misses), axis=0)))
    assert (np.diff(errors, axis=0) < 0).all()
    assert (errors[-1] < [0.4, 0.05, 0.25, 0.25]).all()


def test_em_arrives_at_one_place_from_starts_that_are_far_off():
    readings = simulated(np.linspace(0, 1, 101), 0, dispersion=0.01, noise_variance=1e-4)[1:]
    ends = []
    for exponent, factor in ((1.5, 1.0), (1.0, 10.0), (2.2, 0.1)):
        start = Fit(exponent, 100 * factor, 1e-4 * factor, 1.0, 1.0, 0.0, 1.0)
        end = estimation.stochastic_em([start], readings, 1000, 0)
        ends.append([end.exponent, end.precision, end.noise_variance])
    # These are a third of a standard error or less.
    assert (np.abs(np.log(np.divide(ends, ends[0]))) < [0.03, 0.1, 0.1]).all()


def test_without_noise_the_fit_is_the_maximum_of_scipys_likelihood():
    readings = simulated(np.linspace(0, 1, 31), 0, dispersion=0.02, noise_variance=0.0)[1:]

    def deviance(logs):
        exponent, precision, inverse_rate = np.exp(logs)
        ticks = np.diff(readings.times**exponent, prepend=0.0)
        shapes, gains = precision * ticks**2, np.diff(readings.values, prepend=0.0)
        return -stats.invgauss.logpdf(gains, ticks / inverse_rate / shapes, scale=shapes).sum()

    fit = estimation.without_noise(readings, plain=True)
    best = np.exp(minimize(deviance, [0.0, 3.0, 0.0]).x)
    assert [fit.exponent, fit.precision, fit.inverse_rate] == pytest.approx(best, rel=1e-4)


def test_the_laser_has_its_check_values():
    path = Path(os.environ.get("RULSTREAM_DATASETS", ""), "gaas_laser.csv")
    if not path.is_file():
        pytest.skip("needs gaas_laser.csv in RULSTREAM_DATASETS")
    rows = [row for row in csv.DictReader(path.read_text().splitlines()) if row["asset"] == "L101"][1:9]
    readings = Series(*np.array([[float(row["time"]) / 1000, float(row["value"])] for row in rows]).T.copy())
    fit = estimation.without_noise(readings, plain=True)
    clock = 2**fit.exponent
    found = (fit.exponent, fit.inverse_rate * clock, fit.precision / clock**2)
    assert found == pytest.approx((1.1006, 0.3914, 113.6), rel=5e-4)
    case = [1.0, fit.exponent, fit.precision, 10 - readings.values[-1], fit.inverse_rate, 1e-9]
    quantiles = first_passage(np.array(case)[:, None], 2.0).quantile(np.array([0.05, 0.5, 0.95]))
    assert quantiles == pytest.approx([1.202, 1.464, 1.726], abs=1e-3)
