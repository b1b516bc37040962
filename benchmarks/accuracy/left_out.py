"""Choose `auto`'s constants without a set, and score that set with them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from benchmarks.accuracy import protocol
from benchmarks.accuracy.models import MODES, SUMMARY_HEADER, auto_trials, summary
from benchmarks.accuracy.protocol import DataSet, Score, score
from benchmarks.accuracy.section import Section, listed
from engine.models.auto import Auto
from engine.models.auto.tuning import Tuning

GRIDS: dict[str, dict[str, tuple[float, ...]]] = {
    "cold": {"lateness": (0.25, 0.75, 1.25), "tempering": (0.6, 0.8, 1.0), "least_spread": (0.06, 0.12, 0.2)},
    "fleet": {
        "correction_scale": (0.5, 1.0, 2.0),
        "analogy_prior": (0.0, 0.08),
        "assumed_spread": (0.45, 0.7),
        "lives_for_half_trust": (0.1, 0.4),
    },
}


def choices(scores: Mapping[Tuning, Sequence[Score]]) -> list[Tuning]:
    """For each set, the tuning with the least interval score minus accuracy over the other sets."""
    losses = np.array([[each.interval - each.accuracy for each in row] for row in scores.values()])
    return [list(scores)[best] for best in (losses.sum(axis=1, keepdims=True) - losses).argmin(axis=0)]


def write(section: Section, sets: Sequence[DataSet]) -> None:
    if len(sets) < 2:
        section.text("This part was skipped: it needs two sets or more.")
        return
    rows, constants, by_set = [], [], []
    for mode, grid in GRIDS.items():
        tunings = [Tuning(**dict(zip(grid, values, strict=True))) for values in product(*grid.values())]
        run = protocol.cold if mode == "cold" else protocol.fleet
        scores = {tuning: [score(run(data, _tuned(tuning))) for data in sets] for tuning in tunings}
        shipped = [score(auto_trials(data, mode)) for data in sets]
        rows.append([f"{MODES[mode]}, shipped", *summary(mode, shipped)])
        rows.append([f"{MODES[mode]}, left out", *summary(mode, _left_out(scores))])
        by_set.append(_left_out(scores))
        if "analogy_prior" in grid:
            without = {tuning: row for tuning, row in scores.items() if not tuning.analogy_prior}
            rows.append([f"{MODES[mode]}, left out, `analogy_prior` 0", *summary(mode, _left_out(without))])
        for name, values in grid.items():
            votes = Counter(getattr(tuning, name) for tuning in choices(scores)).most_common()
            chosen = listed(f"{value:g} ({count})" for value, count in votes)
            constants.append(
                [f"`{name}`", listed(map("{:g}".format, values)), getattr(Tuning(), name), chosen]
            )
    section.table(["Constants", *SUMMARY_HEADER], rows)
    section.table(
        ["Set left out", *MODES.values()], zip((f"`{data.name}`" for data in sets), *by_set, strict=True)
    )
    section.table(["Constant", "Grid", "Shipped", "Chosen (for how many sets)"], constants)


def _left_out(scores: Mapping[Tuning, Sequence[Score]]) -> list[Score]:
    return [scores[tuning][position] for position, tuning in enumerate(choices(scores))]


def _tuned(constants: Tuning) -> Auto:
    class Tuned(Auto):
        tuning = constants

    return Tuned()
