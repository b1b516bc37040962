"""Is `auto` honest at every confidence and at every stage of life, and where is it not?"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from benchmarks.accuracy import protocol
from benchmarks.accuracy.models import MODES, auto_trials, mid_life
from benchmarks.accuracy.protocol import DataSet, score
from benchmarks.accuracy.section import Section
from engine.evaluation import backtest
from engine.evaluation.backtest import Trial

_LOW_COVERAGE = 0.85
_CONFIDENCES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
_WORST = 4


def write_calibration(section: Section, sets: Sequence[DataSet]) -> None:
    with section.plot("confidence", "Coverage against stated confidence, for each set", 2) as panels:
        for axes, (mode, title) in zip(panels, MODES.items(), strict=True):
            held = [backtest.calibration(mid_life(data, mode), _CONFIDENCES) for data in sets]
            for data, curve in zip(sets, held, strict=True):
                axes.plot(_CONFIDENCES, curve, linewidth=0.9, label=data.name)
            axes.plot(_CONFIDENCES, np.mean(held, axis=0), "k", linewidth=2, label="mean")
            axes.plot([0, 1], [0, 1], ":", color="grey", label="honest")
            axes.set(title=title, xlabel="Stated confidence", ylabel="Share that held the truth")
        panels[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5))


def write_misses(section: Section, sets: Sequence[DataSet]) -> None:
    rows = []
    for data, (mode, title), stage in product(sets, MODES.items(), protocol.STAGES):
        for trials in protocol.at_stage([auto_trials(data, mode)], stage):
            if (scores := score(trials)).coverage < _LOW_COVERAGE:
                ratio = np.median([each.quantile(0.5) / each.truth for each in trials])
                figures = f"{ratio:.2f}", f"{protocol.failed_before(trials):.2f}"
                rows.append([f"`{data.name}`", title.lower(), stage, scores, *figures])
    section.text(f"These are the cases with coverage under {_LOW_COVERAGE}.")
    section.table(["Set", "Mode", "Stage", "Scores", "Typical median over truth", "Failed before"], rows)
    for mode, title in MODES.items():
        worst = [(max(mid_life(data, mode), key=_miss), data) for data in sets]
        worst = sorted(worst, key=lambda pair: -_miss(pair[0]))[:_WORST]
        section.text(
            f"""{title}, the worst miss in each of the {len(worst)} sets that have the largest. Blue readings
            were seen, grey ones were still to come, and the red bar is the 90% interval with its median."""
        )
        with section.plot(mode, f"{title}: the paths of the worst misses", len(worst)) as panels:
            for axes, (trial, data) in zip(panels, worst, strict=True):
                unit = data.units[trial.life]
                ages, values = unit.readings.times - unit.readings.times[0], unit.readings.values
                stop = int(np.searchsorted(ages, trial.age + trial.truth)) + 1
                for shown, colour in ((slice(stop), "silver"), (ages <= trial.age, "C0")):
                    axes.plot(ages[shown], values[shown], ".-", color=colour, markersize=3, linewidth=0.6)
                ends = [trial.age + trial.quantile(each) for each in (0.05, 0.5, 0.95)]
                axes.axhline(data.threshold or 0.0, color="grey", linestyle=":")
                axes.plot(ends, np.full(3, data.threshold), "|-", color="C3", markersize=9)
                axes.set(title=f"{data.name}\n{unit.name}", xlabel="Age")
                axes.locator_params(nbins=4)


def _miss(trial: Trial) -> float:
    """By what factor the truth lay outside the interval."""
    return max(trial.quantile(0.05) / trial.truth, trial.truth / max(trial.quantile(0.95), 1e-300))
