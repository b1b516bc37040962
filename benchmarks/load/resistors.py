"""An accelerated test of resistors, by rulstream and by a mixed-effects fit that shares no code with it."""

import csv
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from engine import learn_fleet
from engine.core.series import Floats

LIMIT, IN_USE = 5.0, 50.0
"""The rise of resistance in percent, and the temperature in °C."""

_KELVIN_PER_EV, _DRAWS = 11604.518, 100_000

Figures = tuple[tuple[float, ...], tuple[float, ...]]
"""The activation energy and one resistor's life, each with the ends of its 90% interval."""


def frame_of(path: Path) -> dict[str, Any]:
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {
        name: np.array([row[name] for row in rows], str if name == "asset" else float) for name in rows[0]
    }


def by_rulstream(frame: dict[str, Any]) -> Figures:
    fleet = learn_fleet(frame, threshold=LIMIT, conditions=["celsius"])
    found, rul = fleet.conditions["celsius"], fleet.what_if({"conditions": {"celsius": IN_USE}}).rul
    if found.law != "arrhenius" or found.coefficient is None or rul is None:
        raise ValueError(f"no activation energy was found: {found.summary}")
    return tuple(found.coefficient), (rul.median, *rul.interval(0.9))


def by_mixed_effects(frame: dict[str, Any]) -> Figures:
    """log rise = a + b (log time - E / kT) + a normal effect of each resistor + noise, by REML."""
    target, same = np.log(frame["value"]), frame["asset"][:, None] == frame["asset"]
    design = np.column_stack((np.ones(len(target)), np.log(frame["time"]), _coldness(frame["celsius"])))
    freedom = len(target) - len(design.T)

    def fitted(log_ratio: float) -> tuple[float, Floats, Floats, float]:
        inverse = np.linalg.inv(np.eye(len(target)) + np.exp(log_ratio) * same)
        information = design.T @ inverse @ design
        estimate = np.linalg.solve(information, design.T @ inverse @ target)
        noise = float((errors := target - design @ estimate) @ inverse @ errors) / freedom
        cost = freedom * np.log(noise) + np.linalg.slogdet(information)[1] - np.linalg.slogdet(inverse)[1]
        return float(cost), estimate, noise * np.linalg.inv(information), noise * np.exp(log_ratio)

    _, estimate, covariance, variance = fitted(
        minimize_scalar(lambda each: fitted(each)[0], bounds=(-8, 8)).x
    )
    random = np.random.default_rng(0)
    start, power, heat = random.multivariate_normal(estimate, covariance, _DRAWS).T
    own = np.sqrt(variance) * random.normal(size=_DRAWS)
    lives = np.exp((np.log(LIMIT) - start - own - heat * _coldness(IN_USE)) / power)
    energy, life = (tuple(np.quantile(each, [0.5, 0.05, 0.95]).tolist()) for each in (-heat / power, lives))
    return energy, life


def _coldness(celsius: Any) -> Any:
    return _KELVIN_PER_EV / (celsius + 273.15)
