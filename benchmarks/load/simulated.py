"""Machines whose pace of wear follows a known law of one condition."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine import LearnedFleet, RulDistribution, Tracker, learn_fleet
from engine.core.series import Floats

Steps = Sequence[tuple[float, float]]
"""From what time on the condition has what value."""

THRESHOLD, LIFE = 10.0, 1000.0
"""A typical machine reaches it in this long at a pace of 1."""


def arrhenius(celsius: Any) -> Any:
    """With 0.7 eV, and a pace of 1 at 100 °C."""
    return np.exp(0.7 * 11604.5 * (1 / 373.15 - 1 / (celsius + 273.15)))


def cubic(load: Any) -> Any:
    return (load / 100) ** 3


def steady(share: Floats) -> Floats:
    return share


def slowing(share: Floats) -> Floats:
    return np.sqrt(share)


def speeding_up(share: Floats) -> Floats:
    return np.asarray(np.expm1(2 * share.clip(max=2)) / math.expm1(2))


@dataclass(frozen=True)
class Kind:
    name: str
    """Of the condition."""
    pace: Callable[[Any], Any]
    tested: tuple[float, ...]
    plans: Mapping[str, Steps]
    shape: Callable[[Floats], Floats] = steady
    """The share of the way to the threshold, by the share of life."""
    watched_for: float = math.inf
    scatter: float = 0.25
    noise: float = 0.01

    def time_to(self, stress: Floats, steps: Steps) -> Floats:
        """How long the stress clock takes to run so far."""
        starts, at_starts = self._knots(steps)
        return np.asarray(np.interp(stress, at_starts, starts))

    def readings(
        self, random: np.random.Generator, life: float, times: Floats, steps: Steps
    ) -> dict[str, Floats]:
        """`life` is on the stress clock."""
        starts, at_starts = self._knots(steps)
        wear = self.shape(np.interp(times, starts, at_starts) / life) + self.noise * random.normal(
            size=len(times)
        )
        values = np.array([value for _, value in steps])[np.searchsorted(starts, times, "right") - 1]
        return {"time": times, "value": THRESHOLD * wear, self.name: values}

    def lives(self, random: np.random.Generator, count: int) -> Floats:
        return LIFE * np.exp(self.scatter * random.normal(size=count))

    def frame(self, random: np.random.Generator, each: int = 6, readings: int = 25) -> dict[str, Floats]:
        """A test with so many machines at each of the tested values."""
        parts = []
        for asset, life in enumerate(self.lives(random, each * len(self.tested)).tolist()):
            value = self.tested[asset // each]
            times = np.linspace(0, min(1.1 * life / self.pace(value), self.watched_for), readings)
            parts.append(
                {"asset": np.full(readings, asset), **self.readings(random, life, times, [(0, value)])}
            )
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def fleet(self, random: np.random.Generator, each: int = 6) -> LearnedFleet:
        return learn_fleet(self.frame(random, each), threshold=THRESHOLD, conditions=[self.name])

    def plan(self, steps: Steps) -> list[dict[str, Any]]:
        return [{"from": start, "conditions": {self.name: value}} for start, value in steps]

    def _knots(self, steps: Steps) -> tuple[Floats, Floats]:
        starts = np.array([*(start for start, _ in steps), 1e12])
        paces = self.pace(np.array([value for _, value in steps]))
        return starts, np.append(0.0, np.cumsum(np.diff(starts) * paces))


PLANS = ("A new constant stress", "A stepped plan", "Below all tested")
_OVEN = dict(zip(PLANS, ([(0, 110)], [(0, 85), (600, 120), (680, 95)], [(0, 50)]), strict=True))
_RIG = dict(zip(PLANS, ([(0, 115)], [(0, 80), (400, 130), (500, 90)], [(0, 45)]), strict=True))
KINDS = {
    "Arrhenius, no failure at the lowest": Kind(
        "celsius", arrhenius, (80, 100, 125), _OVEN, watched_for=1200
    ),
    "Arrhenius, slowing wear": Kind("celsius", arrhenius, (80, 100, 125), _OVEN, slowing, 1200),
    "Power law, wear that speeds up": Kind("load", cubic, (70, 100, 130, 160), _RIG, speeding_up),
}

Answers = dict[str, list[tuple[float, RulDistribution]]]


def new_members(kind: Kind, fleet: LearnedFleet, random: np.random.Generator, count: int) -> Answers:
    lives, answers = kind.lives(random, count), Answers()
    for name, steps in kind.plans.items():
        rul = fleet.what_if(kind.plan(steps)).rul
        answers[name] = [(truth, rul) for truth in kind.time_to(lives, steps).tolist() if rul]
    return answers


def in_service(kind: Kind, fleet: LearnedFleet | None, random: np.random.Generator) -> Answers:
    """One machine, asked at 20% to 80% of its life. With no fleet, its load hops among the tested values."""
    life, hops = float(kind.lives(random, 1)[0]), 1 if fleet else 200
    dwell = LIFE / np.mean(kind.pace(np.array(kind.tested))) / 20
    starts = np.append(0.0, np.cumsum(random.exponential(dwell, hops - 1)))
    past, spent = (
        list(zip(starts, random.choice(kind.tested, hops), strict=True)),
        life * random.uniform(0.2, 0.8),
    )
    times = np.linspace(0, float(kind.time_to(np.array(spent), past)), 20 if fleet else 200)
    if not fleet:
        past = [
            (times[at], value) for at, value in enumerate(kind.readings(random, life, times, past)[kind.name])
        ]
        spent = float(np.diff(times) @ kind.pace(np.array([value for _, value in past[:-1]])))
    tracker = Tracker(THRESHOLD, conditions=[kind.name], fleet=fleet).update(
        kind.readings(random, life, times, past)
    )
    return {
        name: [(float(kind.time_to(np.array(life - spent), steps)), rul)]
        for name, steps in kind.plans.items()
        if spent < life and (rul := tracker.what_if(kind.plan(steps)).rul)
    }
