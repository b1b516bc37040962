"""Ge et al. 2019, section 5: a bearing with shocks. And simulated lives, where the shocks are known."""

import math
from typing import Any

import numpy as np

from benchmarks.reproductions import _ge_bounds, _shock_lives
from benchmarks.reproductions.study import Page, by_number, fleet_prior, follow, quantiles, signed_accuracy
from engine import metrics
from engine.core.distribution import RulDistribution
from engine.core.model import Model
from engine.core.prediction import Prediction
from engine.core.series import Floats, Series
from engine.life.estimator import Estimator
from engine.models.shock_imm import Prior, ShockImm, smoother
from engine.models.wiener import Wiener

FIRST, LAST, THRESHOLD = 1500, 2341, 4.7145
CHECKS = np.arange(1600, 2301, 100)
COUNTS, TRUTH = CHECKS - FIRST + 1, (LAST - CHECKS).astype(float)
EXAMPLE = 3  # The check at snapshot 1,900, which the paper describes.
# The paper's accuracy, mean RUL at 1,900 and total squared error.
PAPER = {"Two models": (0.8607, 465.92, 54611.0), "Single model": (0.6427, 553.67, 135037.0)}
# Section 5.2: the starting values, and what it reports of the estimates.
START = {"drift": 0.02, "damage": 0.02, "shock_rate": 0.5, "diffusion_variance": 0.25, "noise_variance": 0.01}
PAPERS_DRIFT, PAPERS_DAMAGES = 0.004, (0.03, 0.07)
CALM_UNTIL, CALM_SHOCK_SHARE = 1765, 0.26
NAMED_SHOCKS = (1766, 1827, 1877, 2130, 2234)
PATHS = 300


def reproduce(page: Page) -> None:
    page.heading("Ge et al. 2019: shocks, by interacting multiple models", level=1)
    page.text("""The model is [`shock_imm`](../models/shock_imm.md). The paper's
        single-model comparator is `shock_mode: off`. [Ke et al.'s method](ke.md) has its own page.""")
    page.text("""No run here comes near the paper's accuracy on its bearing, and the paper's own equations and
        estimates [rule it out](#why-the-papers-accuracy-is-out-of-reach). The bearing's wear speeds up late,
        and this model expects a steady rise. It does well on [simulated lives](#simulated-lives), which have
        one.""")
    page.heading("Bearing1_3")
    if bearings := page.dataset("femto_bearings"):
        life = by_number(bearings.pop("Bearing1_3"))[FIRST - 1 : LAST]
        medians = _accuracy(page, life, [by_number(other) for other in bearings.values()])
        page.heading("Why the paper's accuracy is out of reach", level=3)
        _bounds(page, life, medians)
        page.heading("Level and shocks", level=3)
        _shocks(page, life)
    _simulation(page)


def _cells(predicted: Floats) -> list[str]:
    return [f"{signed_accuracy(TRUTH, predicted):.2f}", f"{predicted[EXAMPLE]:,.0f}"]


def _row(run: list[Prediction]) -> list[object]:
    lower, median, upper = quantiles(run)
    squared = sum(_squared_error(each.rul, left) for each, left in zip(run, TRUTH, strict=True))
    return [*_cells(median), f"{squared:.1e}", f"{metrics.coverage(TRUTH, lower, upper):.0%}"]


def _printed_means(life: Series, rate: float) -> Floats:
    """The mean RULs from the paper's EM, which starts at each check from where it last stopped."""
    estimate, means = np.array([*(START | {"shock_rate": rate}).values(), 0.0]), []
    for count in COUNTS:
        estimate, level = _ge_bounds.printed_em(estimate, life[:count])
        means.append((THRESHOLD - level) / (estimate[smoother.DRIFT] + rate * estimate[smoother.DAMAGE]))
    return np.array(means)


def _accuracy(page: Page, life: Series, others: list[Series]) -> Floats:
    """Returns the median RULs with default settings."""
    page.text(f"""As in the paper, the data is the horizontal RMS from Nectoux et al. 2012, snapshots
        {FIRST:,} to {LAST:,}, the threshold is {THRESHOLD} g, and predictions fall every 100 snapshots from
        1,600 to 2,300. Accuracy is one less the mean relative error (eq. 56), so it can be negative.""")
    page.text(f"""The paper scores the mean RUL. For `shock_imm` any chance of never failing makes that
        infinite, so the median is scored, and the squared error (eq. 57) is given that the bearing fails.
        "Its EM" is eq. 42 or A.3 on this model's smoother, from the paper's starting values and with its
        shock rate of {START["shock_rate"]}, scored by the mean. Shocks come as a Poisson count, in place of
        the paper's transition matrix. The damage falls to about 0, so the two methods agree. No run uses
        hindsight.""")
    fleet = fleet_prior(ShockImm(onset=True), others)
    runs = {
        ("Two models", "defaults"): (ShockImm(), None),
        ("Two models", "the paper's starting values as the prior"): (ShockImm(prior=Prior(**START)), None),
        ("Two models", "a fleet's prior, from the other bearings' onsets on"): (ShockImm(), fleet),
        ("Single model", "defaults"): (ShockImm(shock_mode="off"), None),
    }
    found = {
        key: follow(Estimator(THRESHOLD, model), life, COUNTS.tolist(), prior)
        for key, (model, prior) in runs.items()
    }
    rows: list[list[object]] = []
    for (method, paper), rate in zip(PAPER.items(), (START["shock_rate"], 0.0), strict=True):
        rows.append([method, "the paper", *paper, None])
        rows.append([method, "its EM", *_cells(_printed_means(life, rate)), None, None])
        rows += [[*key, *_row(run)] for key, run in found.items() if key[0] == method]
    example = f"RUL at 1,900 (truly {TRUTH[EXAMPLE]:.0f})"
    page.table(["Method", "Run", "Accuracy", example, "Squared error", "90% coverage"], rows)
    return np.asarray(quantiles(found["Two models", "defaults"])[1])


def _bounds(page: Page, life: Series, medians: Floats) -> None:
    distances, rate = THRESHOLD - life.values[COUNTS - 1], START["shock_rate"]
    needed, best = distances / TRUTH, _ge_bounds.best_steady_rise(distances, TRUTH)
    slopes = (life.values[COUNTS - 1] - life.values[0]) / (COUNTS - 1)
    page.text(f"""The mean RUL is the distance left over the mean rise, drift + rate x damage, whatever the
        diffusion. To be right, that rise must be {needed[0]:.4f} g a snapshot at 1,600 and {needed[-1]:.3f}
        at 2,300. But from any starting values, eq. 42 makes the drift and the shocks that it finds add up to
        the rise so far, which is {slopes.min():.4f} to {slopes.max():.4f}. The table takes each reading as
        the level, as the paper's filter nearly does. Eq. 49 leaves out crossings by a jump, which lowers its
        mean, so the last row's ceiling holds for that too.""")
    reported = PAPERS_DRIFT + rate * float(np.mean(PAPERS_DAMAGES))
    longest = _ge_bounds.longest_mean_rul(distances, rate, *PAPERS_DAMAGES)
    damages = "{} to {}".format(*PAPERS_DAMAGES)
    runs = {
        f"The paper's estimates: drift {PAPERS_DRIFT}, mid-range damage, rate {rate}": distances / reported,
        f"Hindsight: the best of all fixed parameters, a rise of {best:.4f}": distances / best,
        f"Hindsight, afresh at each prediction: a ceiling for the paper's rate, its damage of {damages} and "
        "any drift from 0 up": np.minimum(longest, TRUTH),
    }
    page.table(
        ["Parameters", "Accuracy", "RUL at 1,900"], [[name, *_cells(run)] for name, run in runs.items()]
    )
    calm = life[life.times <= CALM_UNTIL]
    steps, drift = len(calm) - 1, distances[EXAMPLE] / PAPER["Single model"][1]
    page.text(f"""Two of the paper's statements also disagree with the readings. Up to snapshot {CALM_UNTIL:,}
        its shock model has a probability near {CALM_SHOCK_SHARE}, so at the least damage shocks alone would
        add {CALM_SHOCK_SHARE * PAPERS_DAMAGES[0] * steps:.1f} g; a straight line through those readings gains
        {np.polyfit(calm.times, calm.values, 1)[0] * steps:.2f} g. And by eq. A.5 the single model's RUL at
        1,900 takes a drift of {drift:.4f}, which eq. A.3 gives only if the level at {FIRST:,} was
        {life.values[COUNTS[EXAMPLE] - 1] - drift * (COUNTS[EXAMPLE] - 1):.1f} g.""")
    with page.plot("bearing-rul", "The rise that each prediction needs, and the RULs", 2) as (rises, ruls):
        rises.plot(CHECKS, needed, "k:", label="needed to be right")
        rises.plot(CHECKS, slopes, "o-", label="seen so far")
        rises.set(xlabel="snapshot", title="Rise a snapshot (g)", yscale="log")
        ruls.plot(CHECKS, medians, "o-", label="defaults")
        ruls.plot(CHECKS, longest, label="longest that the paper's estimates allow")
        ruls.plot(CHECKS, TRUTH, "k:", label="truth")
        ruls.set(xlabel="snapshot", title="RUL", yscale="log", ylim=(10, 1e4))
        rises.legend()
        ruls.legend(loc="lower left")


def _shocks(page: Page, life: Series) -> None:
    estimator = Estimator(THRESHOLD, ShockImm())
    every = follow(estimator, life, range(3, len(life) + 1))
    levels = np.array([each.level.mean if each.level else math.nan for each in every])
    error = math.sqrt(np.mean((1 - levels / life.values[2:]) ** 2))
    page.text(f"""With default settings the level differs from the readings by {error:.1%} (eq. 54). The
        paper's differs by 3.5%: it puts the noise near 0.01, and so follows them closely.""")
    shocks = estimator.shocks_found(estimator.advance(estimator.begin(), life))
    times = np.array([shock.time for shock in shocks])
    matched = sum(bool((np.abs(times - named) <= 2).any()) for named in NAMED_SHOCKS)
    chances = np.array([each.parameters["model_probabilities"]["shock"] for each in every])
    page.text(f"""The paper names shocks at snapshots {", ".join(map(str, NAMED_SHOCKS))}. At the end of life
        the model lists {len(shocks)}, and {matched} of the paper's are within two snapshots of one. A
        reading that leaps and comes back is a spike here, and no shock. The bearing's scatter grows late in
        life, and some of that is listed as shocks. Up to snapshot {CALM_UNTIL:,} the shock
        model's probability averages {chances[life.times[2:] <= CALM_UNTIL].mean():.2f}.""")
    with page.plot("bearing-shocks", "The bearing's level, shocks and trend", 3) as (level, chance, trend):
        level.plot(life.times, life.values, ".", color="silver", markersize=2, label="readings")
        level.plot(life.times[2:], levels, linewidth=0.8, label="filtered level")
        level.plot(times, np.interp(times, life.times, life.values), "x", markersize=4, label="listed shocks")
        level.set(xlabel="snapshot", title="RMS (g)")
        chance.plot(life.times[2:], chances, linewidth=0.6)
        chance.set(xlabel="snapshot", title="Probability of the shock model")
        drift, rate, damage = np.array(
            [[each.parameters[name] for name in ("drift", "shock_rate", "damage")] for each in every]
        ).T
        trend.plot(life.times[2:], drift, label="drift")
        trend.plot(life.times[2:], drift + rate * damage, label="drift + rate x damage")
        trend.axhline(PAPERS_DRIFT, color="black", linestyle=":", label="the paper's drift")
        trend.set(xlabel="snapshot", title="Rise a snapshot", ylim=(-0.005, 0.008))
        level.legend()
        trend.legend(loc="lower right")


def _squared_error(rul: RulDistribution | None, truth: float) -> float:
    if rul is None or rul.p_never == 1:
        return math.inf
    times: Floats = rul.quantile((np.arange(400) + 0.5) / 400 * (1 - rul.p_never))
    return float(np.mean((times - truth) ** 2))


def _simulation(page: Page) -> None:
    page.heading("Simulated lives")
    page.text(f"""The paper has no study on simulated data, so this one is the project's own. Each life
        reaches 1 near time 100 and is read at every whole time. It expects 4 to 20 shocks, which do 20 to 80%
        of the damage and vary in size by up to 30%. The noise deviation is 0.002 to 0.015, and one step's
        diffusion 0.001 to 0.008. Each life draws its own values, and no model is told them or the shocks.
        Each row has {PATHS} lives, so a coverage has a standard error of
        {100 * math.sqrt(0.09 / PATHS):.1f} points. A lower interval score is better.""")
    studies = {
        "At 60% of life": _shock_lives.lives(PATHS),
        "At time 20": _shock_lives.lives(PATHS, at=20),
        "No shocks, at time 60": _shock_lives.lives(PATHS, shocks=(0, 0), at=60),
    }
    models: dict[str, Model[Any]] = {
        "`shock_imm`": ShockImm(),
        "Single model": ShockImm(shock_mode="off"),
        "`wiener`": Wiener(),
    }
    scores, finds = [], []
    for study, lives in studies.items():
        for label, model in models.items():
            own = _shock_lives.outcome(model, lives)
            scores.append(
                [study, label, f"{own.coverage:.1%}", f"{own.interval_score:.2f}", f"{own.accuracy:.2f}"]
            )
            if label == "`shock_imm`":
                finds.append([study, own.large, own.found, own.near, own.listed, own.false, own.far])
    page.table(["Prediction", "Model", "90% coverage", "Interval score", "Accuracy"], scores)
    page.text("""A large shock is one of five noise deviations or more. `shock_imm` lists a step whose
        probability of a shock is a half or more, and a listed step is false if it held no shock of any
        size.""")
    header = ["Large shocks", "Found", "Within one step", "Listed", "False", "Not next to a shock"]
    page.table(["Prediction", *header], finds)
