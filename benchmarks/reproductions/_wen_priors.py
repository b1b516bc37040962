"""Wen et al.'s bearing under one prior after another, since the paper does not print its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import curve_fit

from benchmarks.reproductions import _wen_filter
from benchmarks.reproductions.study import Page, fleet_prior, follow, quantiles, signed_accuracy
from engine import metrics
from engine.core.series import Floats, Series
from engine.fleet.prior import FleetPrior
from engine.life.estimator import Estimator
from engine.models.wiener_pf import Prior, WienerPf

# The ends of Table 3's uniform priors for lambda, b, sigma and gamma, for a signal that fails 50 higher.
TABLE_3_RANGES, TABLE_3_DISTANCE = np.array([[0.0, 1.5, 0.1, 1.0], [0.05, 2.5, 1.0, 3.0]]), 50.0
PAPERS_ACCURACY = 0.8688
SEEDS = 9
# A fitted prior is taken to know each parameter to within this share.
DOUBT = 0.1
EXPONENTS, LIVES = (1.5, 2.0, 2.5, 3.0, 3.5, 4.0), (26, 36, 44, 52, 60, 75, 104)


def table_3(scale: float = 1.0) -> Prior:
    """The centres and spreads of Table 3, for a signal `scale` times the size of the simulated one."""
    return Prior(
        drift=0.025 * scale,
        drift_variance=(0.05 * scale) ** 2 / 12,
        exponent=2.0,
        exponent_spread=0.15,
        diffusion_variance=(0.55 * scale) ** 2,
        diffusion_spread=1.1,
        noise_variance=(2.0 * scale) ** 2,
        noise_spread=0.6,
    )


@dataclass(frozen=True)
class Curve:
    """A mean path that gains `rise` over `life` as a power of time, and the readings' deviation from it."""

    rise: float
    life: float
    exponent: float
    scatter: float

    @classmethod
    def fitted(cls, worn: Series) -> Self:
        """By least squares, to a whole life from its onset."""
        ages, rises = worn.times - worn.times[0], worn.values - worn.values[0]

        def path(share: Floats, rise: float, exponent: float) -> Floats:
            return rise * share**exponent

        found = curve_fit(path, ages / ages[-1], rises, (rises.max(), 2.0), bounds=((0, 0.5), (np.inf, 6)))[0]
        scatter = float(np.sqrt(np.mean((rises - path(ages / ages[-1], *found)) ** 2)))
        return cls(float(found[0]), float(ages[-1]), float(found[1]), scatter)

    def parameters(self) -> Floats:
        """Lambda, b, sigma and gamma. Noise, and diffusion over the life, could each make the scatter."""
        drift = self.rise / self.life**self.exponent
        return np.array([drift, self.exponent, self.scatter / self.life**0.5, self.scatter])

    def prior(self) -> Prior:
        drift, exponent, diffusion, noise = self.parameters().tolist()
        return Prior(
            drift=drift,
            drift_variance=(DOUBT * drift) ** 2,
            reference_time=self.life,
            exponent=exponent,
            exponent_spread=DOUBT,
            head_start=0.0,
            diffusion_variance=diffusion**2,
            noise_variance=noise**2,
        )


def accuracy(worn: Series, threshold: float, prior: Prior | None, fleet: FleetPrior | None = None) -> float:
    """Of `wiener_pf`, told the onset, at every reading but the last."""
    estimator = Estimator(threshold, WienerPf(onset=False, prior=prior), "up")
    medians = quantiles(follow(estimator, worn, range(1, len(worn)), fleet))[1]
    return metrics.cumulative_relative_accuracy(worn.times[-1] - worn.times[:-1], medians)


def _as_printed(worn: Series, threshold: float, ranges: Floats) -> str:
    rises, distance = worn.values[:-1] - worn.values[0], threshold - worn.values[0]
    truth = np.arange(len(rises), 0.0, -1)
    scores = [
        signed_accuracy(truth, _wen_filter.mean_ruls(rises, distance, ranges, np.random.default_rng(seed)))
        for seed in range(SEEDS)
    ]
    return f"{np.median(scores):.2f} ({min(scores):.2f} to {max(scores):.2f})"


def _column(worn: Series, threshold: float, curve: Curve, fleet: FleetPrior) -> list[str | None]:
    """`wiener_pf` and the printed filter, by turns, under each prior."""
    scale = (threshold - float(worn.values[0])) / TABLE_3_DISTANCE
    priors = [
        (table_3(), TABLE_3_RANGES),
        (table_3(scale), TABLE_3_RANGES * [scale, 1, scale, scale]),
        (curve.prior(), np.outer([1 - DOUBT, 1 + DOUBT], curve.parameters())),
    ]
    cells: list[str | None] = []
    for taught in (None, fleet):
        cells += [f"{accuracy(worn, threshold, None, taught):.2f}", None]
    for prior, ranges in priors:
        cells += [f"{accuracy(worn, threshold, prior):.2f}", _as_printed(worn, threshold, ranges)]
    return cells


def _search(worn: Series, threshold: float, curve: Curve) -> Floats:
    """Accuracy by exponent and life, for priors whose mean path reaches the threshold in that life."""
    rise = threshold - float(worn.values[0])
    return np.array(
        [
            [accuracy(worn, threshold, Curve(rise, life, exponent, curve.scatter).prior()) for life in LIVES]
            for exponent in EXPONENTS
        ]
    )


def write(page: Page, worn: Series, others: list[Series]) -> None:
    """`worn` is the bearing from its onset, and `others` are whole lives. Times count snapshots."""
    curve, fleet = Curve.fitted(worn), fleet_prior(WienerPf(), others)
    thresholds = float(worn.values[-1]), float(worn.values[0]) + curve.rise
    early = len(worn) - 1 - int(np.argmax(worn.values >= thresholds[0]))
    page.text(f"""The paper says only that the bearing's prior is drawn much as the simulation's (Table 3).
        Here the model is told the onset, and scored at all {len(worn) - 1} snapshots. One threshold is the
        last reading, which the signal first passes {early} snapshots early. The other is the end of a power
        curve fitted to the whole life, whose exponent is {curve.exponent:.2f}. Both use hindsight.""")
    page.text(f"""The printed filter is a separate program that follows Table 1. It has the paper's own score:
        the mean RUL, with no floor at 0. Its cells give the median and the range of {SEEDS} seeds.""")
    names = (
        "None",
        f"A fleet's, from the other {len(others)} bearings",
        "Table 3",
        "Table 3, scaled to the distance to the threshold",
        f"Hindsight: the fitted curve, give or take {DOUBT:.0%}",
    )
    columns = [_column(worn, threshold, curve, fleet) for threshold in thresholds]
    rows = [
        [name, *(cell for column in columns for cell in column[2 * row : 2 * row + 2])]
        for row, name in enumerate(names)
    ]
    grids = [_search(worn, threshold, curve) for threshold in thresholds]
    best = (cell for grid in grids for cell in (f"{grid.max():.2f}", None))
    rows.append([f"Hindsight: the best of the {grids[0].size} below", *best])
    methods = ("`wiener_pf`", "Printed filter")
    page.table(["Prior", *(f"{method}, {each:.2f} g" for each in thresholds for method in methods)], rows)
    page.text("""Both programs come near the paper's accuracy only when the prior already holds this
        bearing's life, which the other bearings do not give. Each cell below is one prior: a curve that
        reaches the threshold after so many snapshots, give or take as above.""")
    with page.plot("priors", "Accuracy by the prior's life and exponent", 2) as panels:
        for axes, threshold, grid in zip(panels, thresholds, grids, strict=True):
            axes.imshow(grid, cmap="Blues", vmin=0, vmax=1.6, origin="lower", aspect="auto")
            for (row, column), score in np.ndenumerate(grid):
                weight = "bold" if score >= PAPERS_ACCURACY else "normal"
                axes.text(column, row, f"{score:.2f}", ha="center", va="center", weight=weight)
            axes.set_xticks(range(len(LIVES)), map(str, LIVES))
            axes.set_yticks(range(len(EXPONENTS)), map(str, EXPONENTS))
            axes.set(xlabel=f"the prior's life; the truth is {curve.life:.0f}", ylabel="the prior's exponent")
            axes.set(title=f"Threshold {threshold:.2f} g; bold reaches the paper's")
