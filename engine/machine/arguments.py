"""The settings that the library's callers give, and the machine that they describe."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from engine.core import clock
from engine.core.frame import Direction
from engine.core.rows import VALUE
from engine.life.estimator import Estimator
from engine.load.laws import LAWS, Law
from engine.machine.frames import TimeKind
from engine.machine.machine import Machine
from engine.models.choice import ModelChoice, chosen_model
from engine.signals.plant.settings import DETECTED, Records, Stages

Signals = Mapping[str, float | Mapping[str, Any] | None]
"""By name, a threshold or a signal's settings."""

_OF_VALUE = ("threshold", "direction", "stopped_below", "stopped_above")
_OF_A_SIGNAL = (*_OF_VALUE, "relative_threshold", "unit")


@dataclass(frozen=True)
class Arguments:
    """An asset's settings. None is left out."""

    threshold: float | None = None
    model: ModelChoice | None = None
    direction: Direction | None = None
    time_unit: clock.TimeUnit | None = None
    stopped_below: float | None = None
    stopped_above: float | None = None
    detect: Mapping[str, bool] | None = None
    signals: Signals | None = None
    conditions: Collection[str] | None = None
    """Names, or a dict that gives each its law or None."""

    def over(self, defaults: "Arguments") -> "Arguments":
        """With what is left out here taken from `defaults`, signal by signal."""
        given = {each.name: own for each in fields(self) if (own := getattr(self, each.name)) is not None}
        signals = {**(defaults.signals or {}), **(self.signals or {})}
        return replace(replace(defaults, **given), signals=signals)

    @property
    def ticks_per_unit(self) -> float:
        """Where times are not numbers."""
        return clock.MICROSECONDS[self.time_unit or clock.DEFAULT_TIME_UNIT]

    def machine(self, kind: TimeKind = "numbers", repairs: tuple[float, ...] = ()) -> Machine:
        self._check()
        shared = Estimator(
            None,
            chosen_model(self.model),
            ticks_per_unit=1.0 if kind == "numbers" else self.ticks_per_unit,
            stages=Stages(**(self.detect or {})),
            records=Records(np.array(repairs, np.float64)),
            calendar=kind != "numbers",
        )
        limits = {
            name: dict(own) if isinstance(own, Mapping) else {"threshold": own}
            for name, own in (self.signals or {}).items()
        }
        of_value = {name: own for name in _OF_VALUE if (own := getattr(self, name)) is not None}
        bare = _limited(shared, VALUE, limits.pop(VALUE, {}) | of_value)
        every = {name: _limited(shared, name, own) for name, own in limits.items()}
        named = [name for name, each in every.items() if each.threshold is not None]
        if both := set(self.conditions or ()) & {VALUE, *named}:
            raise ValueError(f"{min(both)!r} is a signal, so it cannot be a condition too")
        return Machine.of(shared, {**every, VALUE: bare}, self.conditions or (), self._laws)

    @property
    def _laws(self) -> dict[str, Law]:
        named = self.conditions if isinstance(self.conditions, Mapping) else {}
        return {name: law for name, law in named.items() if law is not None}

    def _check(self) -> None:
        if self.time_unit is not None and self.time_unit not in clock.MICROSECONDS:
            units = ", ".join(clock.MICROSECONDS)
            raise ValueError(f"time_unit must be one of {units}, not {self.time_unit!r}")
        if unknown := set(self.detect or ()) - set(DETECTED):
            raise ValueError(f"detect has no {min(unknown)!r}. It has: {', '.join(DETECTED)}")
        if not isinstance(self.signals or {}, Mapping):
            raise ValueError("signals must be a dict of thresholds by name, such as {'vibration': 7.1}")
        if isinstance(self.conditions, str):
            raise ValueError(f"conditions must be a list of names, such as [{self.conditions!r}]")
        for name, law in self._laws.items():
            if law not in LAWS:
                raise ValueError(f"the law of {name!r} must be one of {', '.join(LAWS)}, not {law!r}")


def _limited(shared: Estimator, name: str, own: Mapping[str, Any]) -> Estimator:
    where = "" if name == VALUE else f" of {name!r}"
    if unknown := set(own) - set(_OF_A_SIGNAL):
        raise ValueError(f"a signal has no {min(unknown)!r}. It has: {', '.join(_OF_A_SIGNAL)}")
    level, multiple, direction = map(own.get, ("threshold", "relative_threshold", "direction"))
    if multiple is not None and (level is not None or multiple == 1):
        raise ValueError(f"relative_threshold{where} must not be 1, nor stand beside a threshold")
    threshold = level if multiple is None else multiple
    if threshold is not None and not math.isfinite(threshold):
        raise ValueError(f"threshold{where} must be a finite number, not {threshold}")
    if direction not in (None, "up", "down"):
        raise ValueError(f"direction{where} must be 'up' or 'down', not {direction!r}")
    return replace(
        shared,
        threshold=None if threshold is None else float(threshold),
        relative=multiple is not None,
        direction=direction,
        stages=replace(
            shared.stages, stopped_below=own.get("stopped_below"), stopped_above=own.get("stopped_above")
        ),
    )
