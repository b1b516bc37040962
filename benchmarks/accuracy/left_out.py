"""Choose `auto`'s constants without a set, and score that set with them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import TypeVar

import numpy as np

from benchmarks.accuracy import protocol
from benchmarks.accuracy.models import MODES, auto_trials, write_stages
from benchmarks.accuracy.protocol import DataSet, score
from benchmarks.accuracy.section import Section, listed
from engine.core.distribution import warped
from engine.core.series import Floats
from engine.evaluation.backtest import Trial
from engine.life.estimator import Estimator
from engine.models.auto import Auto
from engine.models.auto.tuning import Tuning

Choice = TypeVar("Choice")
Constants = tuple[float, ...]

GRIDS: dict[str, dict[str, Constants]] = {
    "cold": {"lower_tail": (0.9, 1.0, 1.1), "upper_tail": (0.9, 1.0, 1.1), "shift": (-0.05, 0.0, 0.05)},
    "fleet": {"lateness": (0.0, 1.5), "end_emphasis": (0.0, 1.5, 4.0), "analogy_prior": (0.08, 0.16)},
}
"""The networks have no constant to choose, so the cold grid stretches and moves their answer in log RUL."""
_STAGE_WEIGHTS = {"early": 0.2, "middle": 0.6, "late": 0.2}


def choices(losses: Mapping[Choice, Sequence[float]]) -> list[Choice]:
    """For each set, what has the least loss over the other sets."""
    table = np.array(list(losses.values()))
    return [list(losses)[best] for best in (table.sum(axis=1, keepdims=True) - table).argmin(axis=0)]


def write(section: Section, sets: Sequence[DataSet]) -> None:
    if len(sets) < 2:
        section.text("This part was skipped: it needs two sets or more.")
        return
    found, constants = {}, []
    for mode, grid in GRIDS.items():
        points = list(product(*grid.values()))
        by_set = [(_cold if mode == "cold" else _in_a_fleet)(data, points) for data in sets]
        chosen = choices({point: [_loss(each[point]) for each in by_set] for point in points})
        found[MODES[mode]] = [each[point] for each, point in zip(by_set, chosen, strict=True)]
        for position, (name, values) in enumerate(grid.items()):
            votes = Counter(point[position] for point in chosen).most_common()
            tally = listed(f"{value:g} ({count})" for value, count in votes)
            constants.append([MODES[mode], f"`{name}`", listed(map("{:g}".format, values)), tally])
    write_stages(section, found)
    section.table(["", "Constant", "Grid", "Chosen (for how many sets)"], constants)


def _loss(trials: Sequence[Trial]) -> float:
    return sum(
        weight * (each.interval - each.accuracy)
        for stage, weight in _STAGE_WEIGHTS.items()
        for each in map(score, protocol.at_stage([trials], stage))
    )


def _cold(data: DataSet, points: Sequence[Constants]) -> dict[Constants, list[Trial]]:
    return {point: [_stretched(trial, *point) for trial in auto_trials(data, "cold")] for point in points}


def _stretched(trial: Trial, lower: float, upper: float, shift: float) -> Trial:
    def warp(logs: Floats, probits: Floats) -> Floats:
        median = np.interp(0, probits, logs)
        return np.asarray(median + shift + (logs - median) * np.where(probits < 0, lower, upper))

    return replace(trial, rul=trial.rul and warped(trial.rul, warp))


def _in_a_fleet(data: DataSet, points: Sequence[Constants]) -> dict[Constants, list[Trial]]:
    """No constant changes a unit's state, so each life is filtered once."""
    found: dict[Constants, list[Trial]] = {point: [] for point in points}
    for history, tested in protocol.folds(data):
        estimator, shipped = (
            Estimator(data.threshold, Auto(), data.direction),
            data.fleet_prior(Auto(), history),
        )
        moments = list(protocol.moments(data, estimator, tested, shipped, protocol.ALL_SHARES))
        for point in points:
            model = _tuned(Tuning(**dict(zip(GRIDS["fleet"], point, strict=True))))
            tuned, prior = replace(estimator, model=model), data.fleet_prior(model, history)
            taught = (each._replace(state=each.state.but(fleet_prior=prior)) for each in moments)
            found[point] += [each.trial(tuned) for each in taught]
    return found


def _tuned(constants: Tuning) -> Auto:
    class Tuned(Auto):
        tuning = constants

    return Tuned()
