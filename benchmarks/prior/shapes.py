"""The families of wear that `auto` knows, and how common each is taken to be.

A shape gives the wear at each age, in any unit. Its life ends at age 1.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.core.series import Floats

Random = np.random.Generator
Shape = Callable[[Floats], Floats]


def between(random: Random, low: float, high: float) -> float:
    """Even on a log scale."""
    return float(low * (high / low) ** random.random())


def _steady(random: Random) -> Shape:
    power = random.lognormal(0, 0.06)
    return lambda age: age**power


def _slowing(random: Random) -> Shape:
    """By diffusion, by creep, or toward a ceiling."""
    law, power = random.integers(4), random.uniform(0.3, 0.9)
    bend, rate = between(random, 0.5, 30), between(random, 0.3, 2.5)
    if law < 2:
        return lambda age: age**power
    return (lambda age: np.log1p(bend * age)) if law == 2 else (lambda age: -np.expm1(-rate * age))


def _growing(random: Random) -> Shape:
    """Exponentially, or as a power of age."""
    rate, power = between(random, 0.4, 6), between(random, 1.1, 3.5)
    return (lambda age: np.expm1(rate * age)) if random.random() < 0.7 else (lambda age: age**power)


def _crack(random: Random) -> Shape:
    """Paris's law: the rate is a power of the damage so far, which grows `growth` times in all."""
    power, growth = random.uniform(1.1, 2.8), between(random, 1.3, 10)
    return lambda age: np.maximum(1 + age * (growth ** (1 - power) - 1), 1e-6) ** (1 / (1 - power)) - 1


def _knee(random: Random) -> Shape:
    """Slow wear, overtaken by wear that grows exponentially."""
    slow, power, rate = random.uniform(0.05, 0.8), random.lognormal(-0.1, 0.3), between(random, 3, 25)
    return lambda age: slow * age**power + (1 - slow) * np.expm1(rate * age) / math.expm1(rate)


def _late_onset(random: Random) -> Shape:
    """Little or no wear, until a fault starts."""
    slow = between(random, 0.03, 0.3) * (random.random() < 0.9)
    onset, power, blur = (
        0.95 * math.sqrt(random.random()),
        between(random, 0.7, 2.5),
        between(random, 0.005, 0.06),
    )

    def fault(age: Floats) -> Floats:
        return np.asarray((blur * np.logaddexp(0, (age - onset) / blur) / (1 - onset)) ** power)

    return lambda age: slow * age + (1 - slow) * (fault(age) - fault(np.zeros(1)))


def _s_curve(random: Random) -> Shape:
    power, reached, steady = random.uniform(1.3, 4), between(random, 0.5, 2.5), random.uniform(0.05, 0.6)
    return lambda age: steady * age - np.expm1(-reached * age**power)


def _no_wear(random: Random) -> Shape:
    slope = -between(random, 0.003, 1) * (random.random() < 0.15)
    return lambda age: slope * age


class Family(NamedTuple):
    draw: Callable[[Random], Shape]
    chance: float
    inspected: float
    """The chance that it is measured now and then, not by a sensor. Inspections would miss a sudden fault."""
    runaway: float
    """The chance that its last stretch runs away, as a crack does in what is left of a section."""


NO_WEAR = Family(_no_wear, chance=0.07, inspected=0.0, runaway=0.0)
FAMILIES = (
    Family(_steady, chance=0.21, inspected=0.7, runaway=0.03),
    Family(_slowing, chance=0.21, inspected=0.7, runaway=0.03),
    Family(_growing, chance=0.11, inspected=0.7, runaway=0.35),
    Family(_crack, chance=0.14, inspected=0.7, runaway=0.7),
    Family(_knee, chance=0.07, inspected=0.2, runaway=0.1),
    Family(_late_onset, chance=0.15, inspected=0.04, runaway=0.03),
    Family(_s_curve, chance=0.04, inspected=0.7, runaway=0.03),
    NO_WEAR,
)


def reaching_one(shape: Shape) -> Shape:
    at_end = float(shape(np.ones(1))[0])
    # No life lasts so long, and some shapes would overflow.
    return lambda age: shape(np.minimum(age, 4.0)) / at_end


def with_run_in(shape: Shape, random: Random) -> Shape:
    """Quick wear at first, or a slight improvement."""
    share = between(random, 0.02, 0.45) if random.random() < 0.8 else -between(random, 0.005, 0.1)
    settling = between(random, 0.01, 0.2)
    return lambda age: (1 - share) * shape(age) - share * np.expm1(-age / settling)


def with_runaway(shape: Shape, random: Random) -> Shape:
    """A part whose rate would be infinite soon after the end."""
    share, margin = random.uniform(0.1, 0.6), between(random, 0.002, 0.05)
    runaway = reaching_one(lambda age: -np.log(np.maximum(1 - age / (1 + margin), 1e-9)) - age)
    return lambda age: (1 - share) * shape(age) + share * runaway(age)
