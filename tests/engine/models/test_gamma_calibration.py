"""`gamma` on its own paths. Run this file as a script to print the table in the model's page."""

import numpy as np
import pytest

from engine.core.model import Units
from engine.core.series import Series
from engine.models.gamma import Gamma

TIMES = np.arange(1601) / 4
TRUTH = {**Gamma.example_parameters, "drift_variance": 0.002**2}
NOISES = (0.0, 0.01, 0.03)


def life(generator, truth):
    levels, values = Gamma().simulate(TIMES, truth, generator)
    return Series(TIMES, values), TIMES[np.argmax(levels >= 1) or -1] - 0.125


def holds(model, readings, failure):
    """Whether the 90% interval holds the truth. The model sees the readings from the first, noise and all."""
    seen = Series(readings.times, readings.values - readings.values[0])
    state = model.update(model.start(Units(1.0, 1.0)), seen[1:])
    lower, upper = model.predict(state, 1 - readings.values[0]).interval(0.9)
    return lower < failure - seen.times[-1] < upper


def coverage(paths, step, noise, shape_rate=1.0, age=50, fleet=0):
    """At a fixed age, as in service: a share of the life would let in knowledge of its end."""
    generator, held = np.random.default_rng(0), []
    truth = {**TRUTH, "noise_variance": noise**2, "shape_rate": shape_rate}
    while len(held) < paths:
        (readings, failure), *others = (life(generator, truth) for _ in range(1 + fleet))
        lives = [each[each.times < end][:: 4 * int(step)] for each, end in others]
        if failure > age:
            model = Gamma(prior=Gamma().learn_prior(lives)) if fleet else Gamma()
            held.append(holds(model, readings[: 4 * age + 1 : int(4 * step)], failure))
    return np.mean(held)


@pytest.mark.parametrize("step", [5, 1, 0.25])
@pytest.mark.parametrize("noise", [0.0, 0.02])
def test_intervals_hold_the_truth(step, noise):
    assert 0.85 <= coverage(300, step, noise) <= 0.95


def test_a_prior_from_a_small_fleet_is_not_too_sure():
    assert coverage(150, 2, 0.01, age=20, fleet=3) >= 0.85


if __name__ == "__main__":
    for shape_rate in (0.2, 1.0, 5.0):
        for step in (5, 1, 0.25):
            row = (f"{coverage(500, step, noise, shape_rate):.0%}" for noise in NOISES)
            print(f"| {shape_rate:g} | {int(50 / step) + 1} |", " | ".join(row), "|")
    print("Ages 20 and 80:", *(f"{coverage(500, 1, 0.01, age=age):.0%}" for age in (20, 80)))
    print("Fleets of 1 and 5:", *(f"{coverage(300, 2, 0.01, age=20, fleet=size):.0%}" for size in (1, 5)))
