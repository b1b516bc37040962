"""The training of `auto`'s networks, on a problem whose answer is known."""

import numpy as np
import pytest
from scipy.special import expit

from benchmarks.prior.examples import Examples
from benchmarks.prior.training import fitted
from engine.models.auto.network import Network
from engine.numerics.quantiles import LOWER, PROBITS, UPPER


def test_it_learns_known_quantiles_and_chances():
    generator, count = np.random.default_rng(0), 100_000
    features = generator.uniform(-1.5, 1.5, (count, 2))
    targets = generator.normal(features[:, 0], 0.5 * np.exp(features[:, 1] / 2))
    never = generator.random(count) < expit(features[:, 0] - 1)
    parts = features, np.where(never, np.inf, targets), np.eye(5)[4 * never], np.ones((count, 3))
    layers = fitted(Examples(*(each.astype(np.float32) for each in parts)), 1500, generator)
    network = Network(np.array([[0.0, 0.0], [1.0, 1.0]]), tuple(layer[None] for layer in layers))
    for centre, width in ((-1.0, 0.5), (0.5, -1.0)):
        quantiles, chances = network.answer(np.array([centre, width]))
        exact = centre + 0.5 * np.exp(width / 2) * PROBITS
        assert quantiles[LOWER : UPPER + 1] == pytest.approx(exact[LOWER : UPPER + 1], abs=0.08)
        assert chances[4] == pytest.approx(expit(centre - 1), abs=0.03)
