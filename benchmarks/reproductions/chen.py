"""Chen et al. 2020, section V: a simulated path, and a GaAs laser."""

import math
from typing import Any

import numpy as np

from benchmarks.reproductions.study import Page, fleet_prior, follow, quantiles
from engine.core.model import Model
from engine.core.prediction import Prediction
from engine.core.series import Floats, Series
from engine.life.estimator import Estimator
from engine.models.adaptive_wiener import AdaptiveWiener
from engine.models.inverse_gaussian import InverseGaussian, Prior
from engine.models.inverse_gaussian.estimation import without_noise
from engine.models.inverse_gaussian.passage import first_passage

# The paper's name for each model that is rerun, and its relative errors in Table 1.
MODELS: dict[str, Model[Any]] = {
    "M1": InverseGaussian(),
    "M2": InverseGaussian(measurement_error=False),
    "MW": AdaptiveWiener(),
    "MZ": AdaptiveWiener(measurement_error=False),
}
SIMULATED_ERRORS = {
    "M1": (0.1976, 0.1705, 0.1589),
    "MW": (0.2759, 0.2210, 0.1689),
    "MZ": (0.4755, 0.3113, 0.2144),
}
# Table 2's median RULs in hours, to the hour that its relative errors give.
LASER_RULS = {
    "M1": (1725, 1430, 696),
    "M2": (1725, 1437, 695),
    "MW": (1867, 1531, 976),
    "MZ": (1720, 1450, 658),
}

# q = 1.7, eta = 0.3, a_0 = 6, sigma_0 = 0.1 and sigma_epsilon = 0.2.
TRUTH = {
    "rate": 1 / 6,
    "rate_variance": (0.1 / 6**2) ** 2,
    "exponent": 1.7,
    "dispersion": 1 / 6**2 / 0.3,
    "noise_variance": 0.2**2,
}
TIMES = np.arange(151) / 10
POINTS = (80, 110, 140)
FIRST_POINT = 39
PATHS = 100
PAPERS_LEVEL_ERROR = 0.0871

STATED_THRESHOLD = 10.0
LASER_HOURS, LASER_FAILURE = np.array([2250.0, 2750.0, 3250.0]), 4000.0
# The starting values, q = 1.1, eta = 100, a_0 = 0.39, sigma_0 = 0.1 and sigma_epsilon = 0.1, put in hours.
LASER_START = Prior(
    rate=1 / 0.39 / 1000**1.1,
    rate_variance=(0.1 / 0.39**2 / 1000**1.1) ** 2,
    exponent=1.1,
    dispersion=1 / 0.39**2 / 100,
    noise_variance=0.1**2,
)


def reproduce(page: Page) -> None:
    page.heading("Chen et al. 2020: an inverse Gaussian process with measurement error", level=1)
    page.text("""M1 is [`inverse_gaussian`](../models/inverse_gaussian.md) with default settings, and M2 is
        the same with `measurement_error` off. An error is the
        median RUL's distance from the truth, as a share of the truth.
        The paper's "95% CIs" are far too narrow to be intervals for the RUL, and are left out.""")
    page.text("""The comparators MW (eq. 5) and MZ (eq. 6) are
        [`adaptive_wiener`](../models/adaptive_wiener.md) with and without `measurement_error`. The paper's
        forms allow a curved mean path. These expect the present slope to last, so they run long on the
        simulated wear, which speeds up.""")
    page.heading("Simulation study")
    _many_paths(page)
    _one_path(page)
    page.heading("Laser L101")
    if lasers := page.dataset("gaas_laser"):
        life = lasers.pop("L101")
        _papers_threshold(page, life)
        _laser(page, life, list(lasers.values()))


def _path(seed: int) -> tuple[Series, Floats]:
    levels, values = MODELS["M1"].simulate(TIMES, TRUTH, np.random.default_rng(seed))
    values[0] = 0.0
    return Series(TIMES, values), levels


def _many_paths(page: Page) -> None:
    page.text(f"""The paper draws one path of 150 readings, which it does not print, and takes its last true
        level as the threshold. One path's error is mostly luck, so the table is over {PATHS} paths from the
        same law.""")
    left, rows = TIMES[-1] - TIMES[list(POINTS)], []
    paths = [_path(seed) for seed in range(PATHS)]
    for name, printed in SIMULATED_ERRORS.items():
        runs = [
            follow(Estimator(levels[-1], MODELS[name]), life, [point + 1 for point in POINTS])
            for life, levels in paths
        ]
        lower, median, upper = np.stack([quantiles(run) for run in runs], axis=1)
        errors, held = np.abs(median / left - 1), (lower < left) & (left < upper)
        for column, point in enumerate(POINTS):
            low, middle, high = np.quantile(errors[:, column], [0.1, 0.5, 0.9])
            ours = (f"{middle:.1%}", f"{low:.0%} to {high:.0%}", f"{held[:, column].mean():.0%}")
            rows.append([name, point, f"{printed[column]:.2%}", *ours])
    header = ["Model", "Reading", "Paper's error", "Median error", "8 paths in 10", "90% coverage"]
    page.table(header, rows)


def _one_path(page: Page) -> None:
    (life, levels), points = _path(0), np.arange(FIRST_POINT, len(TIMES) - 1)
    predictions = follow(Estimator(levels[-1], InverseGaussian(refit_every=1)), life, points + 1)
    filtered = np.array([each.level.mean if each.level else math.nan for each in predictions])
    error, raw = (np.abs(each - levels[points]).mean() for each in (filtered, life.values[points]))
    page.text(f"""The first of those paths is refitted at every reading, as in the paper. From reading
        {FIRST_POINT} on, the filtered level's mean absolute error is {error:.4f}, against the paper's
        {PAPERS_LEVEL_ERROR} on its own path. The readings' own is
        {raw:.4f}. The plots answer to Fig. 1, 3 and 2; dotted lines are the truth.""")
    with page.plot("simulation", "The simulated path and its RUL", 2) as (path, ruls):
        path.plot(TIMES, life.values, ".", markersize=3, label="readings")
        path.plot(TIMES[points], filtered, label="filtered level")
        path.set(xlabel="time", title="Path")
        path.legend()
        _draw_ruls(ruls, TIMES[points], predictions, "M1")
        ruls.plot(TIMES[points], TIMES[-1] - TIMES[points], "k:")
        ruls.set(xlabel="time", title="Median RUL and 90% interval", ylim=(0, 25))
    names = ("exponent", "rate", "dispersion", "noise_variance")
    with page.plot("estimates", "The estimates by reading", len(names)) as panels:
        for axes, name in zip(panels, names, strict=True):
            axes.plot(points, [each.parameters.get(name, math.nan) for each in predictions])
            axes.axhline(TRUTH[name], color="black", linestyle=":")
            axes.set(xlabel="reading", title=name, ylim=(0, None))


def _draw_ruls(axes: Any, times: Floats, predictions: list[Prediction], label: str) -> None:
    lower, median, upper = quantiles(predictions)
    axes.plot(times, median, label=label)
    axes.fill_between(times, lower, np.minimum(upper, 1e6), alpha=0.15, linewidth=0)


def plain_median(history: Series, threshold: float) -> float:
    """The median RUL by maximum likelihood with no measurement error, which the paper's M2 comes to."""
    fit = without_noise(history[1:], plain=True)
    assert fit is not None
    case = [1.0, fit.exponent, fit.precision, threshold - history.values[-1], fit.inverse_rate, 1e-9]
    return first_passage(np.array(case)[:, None], fit.horizon).median


def _papers_threshold(page: Page, life: Series) -> None:
    last = float(life.values[-1])
    page.text(f"""The data is from Meeker and Escobar 1998. The paper states a threshold of
        {STATED_THRESHOLD:.0f}%, but its Table 2 matches a threshold of {last:.2f}%. That is the laser's last
        reading, at {LASER_FAILURE:,.0f} h, so it uses hindsight. The table's 9th, 11th and 13th times may or
        may not count the reading at 0 h. Here are M2's median RULs by plain maximum likelihood, which has
        nothing to tune, for each way to read it.""")
    rows: list[list[object]] = [["The paper's M2", None, *(f"{rul:,}" for rul in LASER_RULS["M2"]), None]]
    for threshold in (STATED_THRESHOLD, last):
        for hours in (LASER_HOURS - life.times[1], LASER_HOURS):
            medians = np.array([plain_median(life[life.times <= hour], threshold) for hour in hours])
            gap = np.abs(medians - LASER_RULS["M2"]).max()
            times, ruls = ", ".join(f"{hour:.0f}" for hour in hours), (f"{rul:,.0f}" for rul in medians)
            rows.append([f"{threshold:.2f}%", times, *ruls, f"{gap:,.0f} h"])
    page.table(["Threshold", "Hours", "9th", "11th", "13th", "Furthest from the paper's"], rows)


def _errors(medians: Floats, failure: float) -> list[str]:
    errors = np.abs(medians / (failure - LASER_HOURS) - 1)
    return [f"{median:,.0f} ({error:.1%})" for median, error in zip(medians, errors, strict=True)]


def _laser(page: Page, life: Series, others: list[Series]) -> None:
    last, crossing = float(life.values[-1]), float(np.interp(STATED_THRESHOLD, life.values, life.times))
    page.text(f"""The next table gives median RULs in hours, and their errors, under the conditions that
        match. The last two rows use the stated threshold instead, and no hindsight: a straight line between
        readings crosses it at {crossing:,.0f} h. The fleet is the other {len(others)} lasers, most of which
        wear more slowly. M1 and M2 differ a little from plain likelihood, since they put a prior on the
        exponent and allow for doubt in their estimates.""")
    counts = np.flatnonzero((life.times >= 1500) & (life.times < LASER_FAILURE)) + 1
    hours = life.times[counts - 1]
    checks = np.searchsorted(hours, LASER_HOURS)

    def run(model: Model[Any], threshold: float = last, fleet: bool = False) -> list[Prediction]:
        prior = fleet_prior(model, others, threshold) if fleet else None
        return follow(Estimator(threshold, model), life, counts, prior)

    def cells(predictions: list[Prediction], failure: float = LASER_FAILURE) -> list[str]:
        return _errors(quantiles(predictions)[1, checks], failure)

    runs, rows = {name: run(model) for name, model in MODELS.items()}, []
    for name, printed in LASER_RULS.items():
        rows.append([name, "the paper", *_errors(np.array(printed), LASER_FAILURE)])
        rows.append([name, "defaults", *cells(runs[name])])
    own, stated = MODELS["M1"], f"threshold {STATED_THRESHOLD:.0f}%"
    rows += [
        ["M1", "the paper's starting values as the prior", *cells(run(InverseGaussian(prior=LASER_START)))],
        ["M1", "a fleet's prior", *cells(run(own, fleet=True))],
        ["M1", f"defaults, {stated}", *cells(run(own, STATED_THRESHOLD), crossing)],
        ["M1", f"a fleet's prior, {stated}", *cells(run(own, STATED_THRESHOLD, fleet=True), crossing)],
    ]
    page.table(["Model", "Run", *(f"At {hour:,.0f} h" for hour in LASER_HOURS)], rows)
    with page.plot("laser", "The laser's RUL, and its density under M1", 2) as (ruls, densities):
        _draw_ruls(ruls, hours, runs["M1"], "M1")
        ruls.plot(LASER_HOURS, LASER_RULS["M1"], "o", label="the paper's M1")
        ruls.plot(hours, LASER_FAILURE - hours, "k:", label="truth")
        ruls.set(xlabel="hours", title=f"Median RUL to {last:.2f}%, and 90% interval", ylim=(0, 4000))
        ruls.legend()
        ahead = np.linspace(0, 2800, 400)
        for hour, check in zip(LASER_HOURS, checks, strict=True):
            if rul_then := runs["M1"][check].rul:
                (line,) = densities.plot(ahead, rul_then.pdf(ahead), label=f"at {hour:,.0f} h")
                densities.axvline(LASER_FAILURE - hour, color=line.get_color(), linestyle=":")
        densities.set(xlabel="RUL, hours", title="Density under M1 (Fig. 7); truth dotted")
        densities.legend()
