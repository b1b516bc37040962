"""The networks that turn a life's features into its time left. `benchmarks.prior` trains them.

They were shown simulated lives only, so they give the posterior under that simulation. They differ in their
random start alone, and their outputs are averaged.
"""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from engine.core.series import Floats
from engine.numerics.quantiles import MEDIAN, PROBITS

Real = TypeVar("Real", np.float32, np.float64)
"""Training is in single precision."""

SHAPES = ("steady", "slowing", "speeding_up", "late_knee", "no_wear")
OUTPUTS = len(PROBITS) + len(SHAPES)
WEIGHTS_FILE = "network.npz"

_ORDER = np.arange(len(PROBITS)) - MEDIAN
GAPS = np.sign(_ORDER) * ((_ORDER[:, None] * _ORDER > 0) & (np.abs(_ORDER[:, None]) <= np.abs(_ORDER)))
"""Sums the gaps between neighbouring quantiles, outward from the median."""


@dataclass(frozen=True, slots=True)
class Network:
    scales: Floats
    """(2, features): the mean and the standard deviation."""
    layers: tuple[Floats, ...]
    """Each is (members, inputs + 1, units), with the biases last."""

    def answer(self, features: Floats) -> tuple[Floats, Floats]:
        """The quantiles of log(RUL / age) - log(distance / size), and the chance of each of `SHAPES`."""
        units = (features[None] - self.scales[0]) / self.scales[1]
        for layer in self.layers[:-1]:
            units = np.maximum(units @ layer[:, :-1] + layer[:, -1:], 0.0)
        outputs = (units @ self.layers[-1][:, :-1] + self.layers[-1][:, -1:]).mean(axis=0)[0]
        return quantiles_from(outputs), chances_from(outputs)


def quantiles_from(outputs: NDArray[Real]) -> NDArray[Real]:
    """The median is an output, and so is the log of each gap, which keeps the quantiles in order."""
    return np.asarray(
        outputs[..., MEDIAN, None] + np.exp(outputs[..., : len(PROBITS)]) @ GAPS.astype(outputs.dtype)
    )


def chances_from(outputs: NDArray[Real]) -> NDArray[Real]:
    scores = outputs[..., len(PROBITS) :]
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


@cache
def trained() -> Network:
    with files(__package__).joinpath(WEIGHTS_FILE).open("rb") as file, np.load(file) as stored:
        scales, *layers = (stored[name].astype(np.float64) for name in stored.files)
    return Network(scales, tuple(layers))
