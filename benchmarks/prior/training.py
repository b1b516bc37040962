"""Fit a network to examples: its quantiles by the pinball loss, and its shapes by cross-entropy."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from benchmarks.prior.examples import Examples
from benchmarks.prior.shapes import Random
from engine.models.auto.network import GAPS, OUTPUTS, chances_from, quantiles_from
from engine.numerics.quantiles import CHANCES, LOWER, MEDIAN, PROBITS, UPPER

Singles = NDArray[np.float32]

_HIDDEN = (96, 96)
_BATCH, _RATE, _WARM_UP, _DECAY = 512, 3e-3, 200, 0.03
# Real wear strays from any simulation, so log RUL is blurred by this much. No answer is sharper.
_BLUR = 0.04
# A far quantile is seldom passed, so it would be learned slowly unless it counted more.
_EMPHASIS = (np.exp(0.3 * PROBITS**2) / 4).astype(np.float32)
_SIDES = np.array([np.interp(PROBITS, PROBITS[[LOWER, MEDIAN, UPPER]], row) for row in np.eye(3)], np.float32)
_CHANCES, _GAPS = CHANCES.astype(np.float32), GAPS.astype(np.float32)


def fitted(examples: Examples, steps: int, random: Random) -> list[Singles]:
    """The layers, each with its biases last, by Adam at a falling rate. The features are standardised."""
    sizes = pairwise((examples.features.shape[1], *_HIDDEN, OUTPUTS))
    layers = [
        random.normal(0, inputs**-0.5, (inputs + 1, units)).astype(np.float32) for inputs, units in sizes
    ]
    layers[-1] *= 0.1
    layers[-1][-1, : len(PROBITS)] = np.where(PROBITS == 0, 0, -1)
    moments = [np.zeros((2, *layer.shape), np.float32) for layer in layers]
    for step in range(steps):
        picks = random.integers(len(examples.targets), size=_BATCH)
        batch = Examples(*(each[picks] for each in examples))
        batch = batch._replace(targets=batch.targets + _BLUR * random.standard_normal(_BATCH, np.float32))
        rate = _RATE * min(1, (step + 1) / _WARM_UP) * (1 - step / steps)
        for layer, (mean, square), gradient in zip(layers, moments, gradients(layers, batch), strict=True):
            mean += 0.1 * (gradient - mean)
            square += max(0.005, 1 / (step + 1)) * (gradient * gradient - square)
            layer *= 1 - rate * _DECAY
            layer -= rate * mean / (np.sqrt(square) + 1e-6)
    return layers


def gradients(layers: list[Singles], batch: Examples) -> list[Singles]:
    inputs = [batch.features]
    for layer in layers[:-1]:
        inputs.append(np.maximum(inputs[-1] @ layer[:-1] + layer[-1], 0))
    pulls, found = _pulls(inputs[-1] @ layers[-1][:-1] + layers[-1][-1], batch), list[Singles]()
    for layer, own in zip(layers[::-1], inputs[::-1], strict=True):
        found.insert(0, np.vstack((own.T @ pulls, pulls.sum(axis=0))))
        if own is not batch.features:
            pulls = (pulls @ layer[:-1].T) * (own > 0)
    return found


def _pulls(outputs: Singles, batch: Examples) -> Singles:
    """The loss's gradient in the outputs."""
    quantiles = quantiles_from(outputs)
    # Sharp answers count more, or the vague ones would take all the effort.
    sharpness = np.isfinite(batch.targets) / np.sqrt(quantiles[:, UPPER] - quantiles[:, LOWER] + 0.1)
    weights = _EMPHASIS * (batch.weights @ _SIDES) * sharpness[:, None]
    slopes = weights * ((quantiles > batch.targets[:, None]) - _CHANCES)
    by_gap = (slopes @ _GAPS.T) * np.exp(outputs[:, : len(PROBITS)])
    by_gap[:, MEDIAN] = slopes.sum(axis=1)
    return np.hstack((by_gap, 0.5 * (chances_from(outputs) - batch.shapes)))
