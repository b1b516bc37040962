"""Choose learned health's constants without a set, so that it can be scored as a stranger would be."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.machines import scoring
from benchmarks.machines.data import MachineSet

Constants = dict[str, Any]
"""Values by their place in `engine.health`. Those that are left out are as shipped."""

ALTERNATIVES: dict[str, tuple[Any, ...]] = {
    "features._TELLING": (1.5, 3.5),
    "features._RIDGE": (0.03, 3.0),
    "features._NEAR": (0.1, 0.5),
    "experts._AGE_ODDS": (0.01, 0.16),
    "experts._USAGE_ODDS": (0.03, 0.5),
    "calibration._FEW": (2.0, 5.0),
    # The second is never reached, which turns the rule off.
    "calibration._YOUNG": ((0.5, 0.7), (1.0, 1.1)),
}
_SAMPLE = 40
"""Of a large set's training lives, so many are learned from and as many again are scored."""


@contextmanager
def using(constants: Constants) -> Iterator[None]:
    with ExitStack() as stack:
        for name, value in constants.items():
            stack.enter_context(patch(f"engine.health.{name}", value))
        yield


def loss_on(data: MachineSet) -> Callable[[Constants], float]:
    """The mean of the middle and late interval scores. A set's test file is never opened."""
    lives, signal = data.lives(), data.entry["alone"]

    def loss(constants: Constants) -> float:
        with using(constants):
            if len(lives) < 2 * _SAMPLE:
                answers = scoring.in_folds(lives, data.conditions, signal)
            else:
                model = scoring.learned(lives[:_SAMPLE], data.conditions)
                answers = scoring.follow(model, lives[_SAMPLE : 2 * _SAMPLE], signal)
        stages = [
            each for each in (answers["middle"], answers["late"]) if len(each) >= scoring.FEWEST_ANSWERS
        ]
        return float(np.mean([scoring.score(each).interval for each in stages]))

    return loss


def choices(losses: Mapping[str, Callable[[Constants], float]]) -> dict[str, Constants]:
    """For each set, the alternatives that beat the shipped value on the other sets, constant by constant."""

    def log_losses(constants: Constants) -> list[float]:
        return [float(np.log(loss(constants))) for loss in losses.values()]

    shipped, chosen = log_losses({}), {name: Constants() for name in losses}
    for constant, values in ALTERNATIVES.items():
        table = np.array([shipped, *(log_losses({constant: value}) for value in values)])
        for position, name in enumerate(losses):
            if best := int(np.delete(table, position, axis=1).sum(axis=1).argmin()):
                chosen[name][constant] = values[best - 1]
    return chosen
