"""Wen et al. 2018, section 4: a simulated path, and the FEMTO bearings."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from benchmarks.reproductions import _wen_priors
from benchmarks.reproductions.study import Page, by_number, quantiles
from engine import metrics
from engine.core.model import Model
from engine.core.prediction import Prediction
from engine.core.series import Floats, Series
from engine.life.estimator import Estimator
from engine.models.exponential import Exponential
from engine.models.wiener import Wiener
from engine.models.wiener_pf import WienerPf

# Table 2, on a clock that counts readings: only then does the path reach the threshold when the paper says.
TRUTH = {"drift": 0.02, "exponent": 2.0, "diffusion_variance": 0.25, "noise_variance": 4.0}
PAPER = {"drift": 0.0172, "exponent": 2.055, "diffusion_variance": 0.4406**2, "noise_variance": 2.0208**2}
BASELINE, THRESHOLD, HEALTHY, PATHS = 5.0, 55.0, 50, 50
TABLE_3 = _wen_priors.table_3()

BEARING, PAPER_ONSET = "Bearing3_2", 1585
HORIZONS = (10, 20, 30, 40, 52)
# Each model beside its column of Table 4.
MODELS: dict[str, tuple[Model[Any], tuple[float, ...]]] = {
    "wiener_pf": (WienerPf(), (0.6365, 0.7876, 0.8443, 0.8678, _wen_priors.PAPERS_ACCURACY)),
    "wiener": (Wiener(onset=True), (0.9281, 0.8183, 0.6701, 0.5064, 0.4807)),
    "exponential": (Exponential(onset=True), (0.3638, 0.2739, 0.3141, 0.4189, 0.5034)),
}
# Table 6, in the order of MODELS.
SEVEN_BEARINGS = (
    (0.6960, 0.7530, 0.8429, 0.7808, 0.8324, 0.7647, 0.7603),
    (0.5890, 0.7661, 0.7771, 0.6402, 0.7579, 0.7573, 0.6159),
    (0.6230, 0.6096, 0.5411, 0.6961, 0.7487, 0.6876, 0.3101),
)
MOST_PREDICTIONS = 60


@dataclass(frozen=True)
class Run:
    """Predictions at some readings of one life, each from the readings up to it alone."""

    times: Floats
    truth: Floats
    predictions: list[Prediction]
    onsets: list[float | None]

    @classmethod
    def of(cls, estimator: Estimator, life: Series, counts: list[int], failure: float) -> "Run":
        state, predictions, onsets = estimator.begin(), [], []
        for count in counts:
            state = estimator.advance(state, life[state.count : count])
            predictions.append(estimator.predict(state))
            onsets.append(estimator.onset(state))
        times = life.times[np.array(counts) - 1]
        return cls(times, failure - times, predictions, onsets)

    def accuracy(self, first: int | None = None) -> float:
        medians = quantiles(self.predictions)[1]
        return metrics.cumulative_relative_accuracy(self.truth[:first], medians[:first])

    def coverage(self) -> float:
        return metrics.coverage(self.truth, *quantiles(self.predictions)[::2])

    def draw(self, axes: Axes, label: str) -> None:
        top = 3 * self.truth[0]
        lower, median, upper = np.minimum(quantiles(self.predictions), 2 * top)
        axes.fill_between(self.times, lower, upper, alpha=0.2, linewidth=0, label="90% interval")
        axes.plot(self.times, median, label="median")
        axes.plot(self.times, self.truth, "k--", linewidth=1, label="truth")
        axes.set(title=label, ylabel="RUL", ylim=(0, top))
        axes.locator_params(axis="x", nbins=4)


def reproduce(page: Page) -> None:
    page.heading("Wen et al. 2018: a nonlinear Wiener process for bearings", level=1)
    page.text("""The model is [`wiener_pf`](../models/wiener_pf.md). Accuracy is the cumulative relative
        accuracy (eq. 24) of the median RUL. A prediction that is off by more than the truth scores 0, as do
        the first two after a given onset, which the model does not make.""")
    page.text("""The model reaches the paper's accuracy on its bearing only with a prior and a threshold
        fitted to that very bearing. With no prior, or a fleet's, expect
        [far less](#the-prior-decides-the-accuracy).""")
    page.text("""The paper's comparators are the linear [`wiener`](../models/wiener.md) and Gebraeel's
        [`exponential`](../models/exponential.md), here with `onset` on. The paper fits their priors to the
        bearing that it predicts; here they have none.""")
    page.heading("Simulation")
    _simulation(page)
    page.heading(f"FEMTO {BEARING}")
    if bearings := page.dataset("femto_bearings"):
        _papers_bearing(page, bearings[BEARING])
        page.heading("The prior decides the accuracy", level=3)
        others = [by_number(life) for name, life in bearings.items() if name != BEARING]
        _wen_priors.write(page, by_number(bearings[BEARING])[PAPER_ONSET - 1 :], others)
        page.heading("All FEMTO bearings")
        _every_bearing(page, bearings)


def _simulated(seed: int, model: WienerPf) -> tuple[Series, Run]:
    generator = np.random.default_rng(seed)
    levels, values = model.simulate(np.arange(100.0), TRUTH, generator)
    steps = int(np.argmax(levels >= THRESHOLD - BASELINE))
    flat = generator.normal(0.0, TRUTH["noise_variance"] ** 0.5, HEALTHY)
    life = Series(np.arange(HEALTHY + steps + 0.0), BASELINE + np.concatenate((flat, values[:steps])))
    seen = life if model.onset else life[HEALTHY:]
    counts = list(range(len(seen) - steps + 26, len(seen) + 1))
    return life, Run.of(Estimator(THRESHOLD, model), seen, counts, len(life) - 0.5)


def _simulation(page: Page) -> None:
    page.text(f"""{HEALTHY} healthy readings are followed by Table 2's path, and time counts readings. The
        paper shows one path, filtered from its true onset. Here are the median and the middle 80% of {PATHS}
        paths. Predictions start 25 readings after the true onset, where the paper finds them
        accurate.""")
    models = {
        "Table 3, onset given": WienerPf(prior=TABLE_3, onset=False),
        "Table 3, onset detected": WienerPf(prior=TABLE_3),
        "Defaults": WienerPf(),
    }
    studies = {name: [_simulated(seed, model) for seed in range(PATHS)] for name, model in models.items()}
    columns = []
    for name, study in studies.items():
        runs = [run for _, run in study]
        figures = [[run.predictions[-1].parameters[key] for run in runs] for key in TRUTH]
        onsets = [run.onsets[-1] for run in runs] if models[name].onset else [HEALTHY]
        figures += [onsets, [run.accuracy() for run in runs]]
        ranges = [
            "{1:.3g} ({0:.3g} to {2:.3g})".format(*np.quantile(one, [0.1, 0.5, 0.9])) for one in figures
        ]
        columns.append([*ranges, f"{np.mean([run.coverage() for run in runs]):.0%}"])
    names = [*(f"final `{name}`" for name in TRUTH), "onset", "accuracy", "coverage of the 90% interval"]
    known = [*TRUTH.values(), HEALTHY, None, None], [*PAPER.values(), None, None, None]
    page.table(["Figure", "Truth", "Paper", *studies], zip(names, *known, *columns, strict=True))
    with page.plot("simulation", "The first simulated path and its RUL", panels=4) as (signal, *panels):
        for axes, (name, study) in zip(panels, studies.items(), strict=True):
            life, run = study[0]
            run.draw(axes, name)
            axes.set(xlabel="reading")
        panels[-1].legend()
        _draw_signal(signal, life, run, THRESHOLD)
        signal.set(xlabel="reading", ylabel="signal")


def _draw_signal(axes: Axes, life: Series, run: Run, threshold: float) -> None:
    axes.plot(life.times, life.values, ".", color="grey", markersize=3, label="readings")
    axes.plot(
        run.times, [each.level.mean if each.level else np.nan for each in run.predictions], label="level"
    )
    axes.axhline(threshold, color="k", linewidth=1)
    if run.onsets[-1] is not None:
        axes.axvline(run.onsets[-1], color="C3", linewidth=1, label="onset")
    axes.locator_params(axis="x", nbins=4)
    axes.legend(loc="center left")


def _followed(model: Model[Any], life: Series, first: int) -> Run:
    """From reading number `first` to the last but one. A bearing fails at its last reading's value."""
    counts = np.unique(np.linspace(first, len(life) - 1, MOST_PREDICTIONS).round().astype(int)).tolist()
    return Run.of(Estimator(float(life.values[-1]), model, "up"), life, counts, float(life.times[-1]))


def _number(life: Series, time: float | None) -> int | None:
    return None if time is None else int(np.searchsorted(life.times, time)) + 1


def _papers_bearing(page: Page, life: Series) -> None:
    runs = {name: _followed(model, life, PAPER_ONSET) for name, (model, _) in MODELS.items()}
    own = runs["wiener_pf"]
    page.text(f"""The paper names neither its bearing nor its threshold and prior. This bearing steps up where
        the paper's does, and ends {len(own.times)} snapshots later, as that one does. The threshold is its
        last reading, {life.values[-1]:.3f} g, and all settings are the defaults. Predictions start at the
        paper's onset.""")
    raised = next(
        (time for time, onset in zip(own.times, own.onsets, strict=True) if onset is not None), None
    )
    rows: list[tuple[object, ...]] = [
        ("onset at the end of life (snapshot)", PAPER_ONSET, _number(life, own.onsets[-1])),
        ("first of these snapshots with an onset", PAPER_ONSET + 2, _number(life, raised)),
        ("coverage of the 90% interval", None, f"{own.coverage():.0%}"),
    ]
    page.table(["Figure", "Paper", "Here"], rows)
    header = [title for name in MODELS for title in (f"`{name}`, paper", "here")]
    rows = [
        (first, *(one for name, run in runs.items() for one in (MODELS[name][1][row], run.accuracy(first))))
        for row, first in enumerate(HORIZONS)
    ]
    page.table(["Accuracy over the first", *header], rows)
    with page.plot("bearing", f"{BEARING} and its RUL", panels=1 + len(runs)) as (signal, *panels):
        _draw_signal(signal, life[-150:], own, float(life.values[-1]))
        signal.set(xlabel="time (s)", ylabel="RMS (g)")
        for axes, (name, run) in zip(panels, runs.items(), strict=True):
            run.draw(axes, name)
            axes.set(xlabel="time (s)", ylabel="RUL (s)")
        panels[-1].legend(loc="upper right", fontsize=7, handlelength=1)


def _every_bearing(page: Page, bearings: dict[str, Series]) -> None:
    page.text(f"""Table 6 gives accuracies of 0.70 to 0.84 on seven unnamed bearings. Here each bearing's
        threshold is its last reading, and all settings are the defaults. It is scored at up to
        {MOST_PREDICTIONS} snapshots, evenly spaced from the onset that stands at the end of its life.""")
    rows, scores = [], []
    for name, life in sorted(bearings.items()):
        estimator = Estimator(float(life.values[-1]), WienerPf(), "up")
        onset = _number(life, estimator.onset(estimator.advance(estimator.begin(), life)))
        if onset is None:
            rows.append([name, len(life), *[None] * (2 + len(MODELS))])
            continue
        runs = [_followed(model, life, onset) for model, _ in MODELS.values()]
        scores.append([runs[0].coverage(), *(run.accuracy() for run in runs)])
        rows.append([name, len(life), onset, *(f"{score:.2f}" for score in scores[-1])])
    rows.append(["mean", None, None, *(f"{score:.2f}" for score in np.mean(scores, axis=0))])
    rows.append(
        ["mean of the paper's seven", None, None, None, *(f"{np.mean(own):.2f}" for own in SEVEN_BEARINGS)]
    )
    accuracies = (f"`{name}` accuracy" for name in MODELS)
    page.table(["Bearing", "Snapshots", "Onset", "`wiener_pf` coverage", *accuracies], rows)
