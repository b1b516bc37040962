"""A few small neural networks, each giving a normal law of log(RUL + a little) (Nix and Weigend 1994)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from engine.core.series import Floats
from engine.numerics.quantiles import CHANCES

_Singles = NDArray[np.float32]

_MEMBERS, _HIDDEN = 3, 24
_STEPS, _BATCH, _RATE, _DECAY = 800, 128, 0.01, 0.4
OFFSET = 0.05
"""In typical lives. Without it, the last moments of a life would take all the effort."""
_REACH = 6.0
"""Inputs are held within this many standard deviations."""


@dataclass(frozen=True, slots=True, eq=False)
class Network:
    scales: Floats
    """(2, features): the mean and the standard deviation."""
    hidden: NDArray[np.float16]
    """(members, features + 1, units), the biases last."""
    output: _Singles
    """(members, units + 1, 2): for the mean, and for the log of the deviation."""

    @classmethod
    def learn(cls, features: Floats, least_scales: Floats, log_rul: Floats, weights: Floats) -> Self:
        """By Adam, with weight decay and a falling rate."""
        scales = np.array([features.mean(axis=0), np.maximum(features.std(axis=0), least_scales)])
        inputs, targets = _inputs(features, scales), np.log(np.exp(log_rul) + OFFSET).astype(np.float32)
        random = np.random.default_rng(0)
        hidden = random.normal(0, 0.5 / np.sqrt(inputs.shape[1]), (_MEMBERS, inputs.shape[1], _HIDDEN))
        output = random.normal(0, 0.05, (_MEMBERS, _HIDDEN + 1, 2))
        output[:, -1] = targets.mean(), -0.5
        layers = [hidden.astype(np.float32), output.astype(np.float32)]
        moments = [np.zeros((2, *layer.shape), np.float32) for layer in layers]
        batches = random.choice(len(targets), (_STEPS, _MEMBERS, _BATCH), p=weights / weights.sum())
        for step, batch in enumerate(batches):
            rate, gradients = _RATE * (1 - step / _STEPS), _gradients(layers, inputs[batch], targets[batch])
            for layer, (mean, square), gradient in zip(layers, moments, gradients, strict=True):
                mean += 0.1 * (gradient - mean)
                square += max(0.01, 1 / (step + 1)) * (gradient * gradient - square)
                layer[:, :-1] *= 1 - rate * _DECAY
                layer -= rate * mean / (np.sqrt(square) + 1e-8)
        return cls(scales, layers[0].astype(np.float16), layers[1])

    def quantiles(self, features: Floats) -> Floats:
        """Of log RUL. The members' disagreement adds to the spread, and the law is cut off at a RUL of 0."""
        units = np.tanh(_inputs(features, self.scales) @ self.hidden.astype(np.float32))
        means, log_sds = (units @ self.output[:, :-1] + self.output[:, -1:]).astype(np.float64).T
        mean = means.sum(axis=1, keepdims=True) / len(self.output)
        sd = np.sqrt(
            (np.exp(2 * log_sds) + (means - mean) ** 2).sum(axis=1, keepdims=True) / len(self.output)
        )
        above = np.maximum(mean - np.log(OFFSET), 0.0)
        return np.asarray(np.log(OFFSET * np.expm1(above - sd * ndtri(ndtr(above / sd) * (1 - CHANCES)))))


def _inputs(features: Floats, scales: Floats) -> _Singles:
    inputs = np.ones((len(features), features.shape[1] + 1), np.float32)
    inputs[:, :-1] = np.minimum(np.maximum((features - scales[0]) / scales[1], -_REACH), _REACH)
    return inputs


def _gradients(layers: list[_Singles], inputs: _Singles, targets: _Singles) -> tuple[_Singles, _Singles]:
    """Of the negative log-likelihood. Rows weigh as the root of their spread, so hard ones count."""
    hidden, output = layers
    units = np.tanh(inputs @ hidden)
    laws = units @ output[:, :-1] + output[:, -1:]
    sds = np.exp(laws[..., 1])
    scores = (laws[..., 0] - targets) / sds
    pulls = np.stack((scores / sds, 1 - scores * scores), axis=2) * np.sqrt(sds)[..., None]
    back = pulls @ np.ascontiguousarray(output[:, :-1].swapaxes(1, 2)) * (1 - units * units)
    last = np.concatenate((units.swapaxes(1, 2) @ pulls, pulls.sum(axis=1, keepdims=True)), axis=1)
    return inputs.swapaxes(1, 2) @ back, last
