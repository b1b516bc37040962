"""`Tracker`, the library's way in: a machine and one life's state, in memory."""

from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from typing import Any, Self

import numpy as np

from engine.core import clock
from engine.core.frame import Direction
from engine.core.prediction import Prediction
from engine.load.findings import Finding
from engine.load.plan import Plan, Steps
from engine.machine import frames, predicting
from engine.machine.arguments import Arguments, Signals
from engine.machine.learned_fleet import LearnedFleet
from engine.machine.what_if import findings, what_if
from engine.models.choice import ModelChoice


class Tracker:
    """Feed it readings and ask for the RUL. It gives the service's settled answer.

    >>> tracker = Tracker(threshold=20, model="wiener").update(range(11), range(11))
    >>> round(tracker.predict().rul.median)
    10

    The arguments are an asset's settings. `time_unit` matters only where times are datetimes or timedeltas.
    A `fleet` from `learn_fleet` gives its experience, and the settings that are left out here.
    """

    def __init__(
        self,
        threshold: float | None = None,
        model: ModelChoice | None = None,
        *,
        direction: Direction | None = None,
        time_unit: clock.TimeUnit | None = None,
        stopped_below: float | None = None,
        stopped_above: float | None = None,
        detect: Mapping[str, bool] | None = None,
        signals: Signals | None = None,
        conditions: Collection[str] | None = None,
        fleet: LearnedFleet | None = None,
    ) -> None:
        self._arguments = Arguments(
            threshold, model, direction, time_unit, stopped_below, stopped_above, detect, signals, conditions
        )
        self._machine, self._fleet = self._arguments.machine(), fleet
        self._kind: frames.TimeKind = "numbers"
        self._repairs: tuple[float, ...] = ()
        if fleet is not None:
            self._arguments = fleet._for_member(self._arguments)
            self._machine = self._arguments.machine()
        elif not self._machine.has_limits:
            raise ValueError("give a threshold, signals with thresholds, or a fleet")
        self._state = self._machine.begin(None if fleet is None else fleet._prior)

    def update(self, times: Any, values: Any = None) -> Self:
        """Take one reading or many, all later than those before. NaN values are skipped as missing.

        Times are numbers, timedeltas or datetimes (UTC if they have no zone). A machine's values are a dict
        of columns or a data frame, which may come alone if it holds the times. Due refits run here and now.
        """
        asset, time = ("asset", "time") if self._fleet is None else self._fleet._columns
        if values is None and frames.is_frame(times):
            times, values = frames.times_of(times, time), times
        elif values is None and np.ndim(times):
            raise ValueError("values are missing: give times and values, or a data frame or dict of columns")
        named = frames.names_of(values) if frames.is_frame(values) else []
        if asset in named and len(set(np.atleast_1d(values[asset]).tolist())) > 1:
            raise ValueError(f"the column {asset!r} names several assets; give each a Tracker of its own")
        ticks, kind = frames.ticks_of(times)
        rows = frames.in_order(frames.table_of(ticks, values, (asset, time)))
        if not len(rows):
            return self
        if self._fleet is not None and (kind == "numbers") != (self._fleet._kind == "numbers"):
            raise ValueError(f"times must be {self._fleet._kind}, as the fleet's are")
        if self._state.count:
            if kind != self._kind:
                raise ValueError("times must be all numbers, all datetimes or all timedeltas")
            if rows.times[0] <= self._state.last_time:
                raise ValueError("times must be later than those already given; start a new Tracker to redo")
        if kind != self._kind:
            self._kind, self._machine = kind, self._arguments.machine(kind)
        self._state = self._machine.advance(self._state, rows)
        return self

    def repair(self) -> Self:
        """Record that the machine was mended just after the latest reading."""
        if self._state.count:
            self._repairs += (self._state.last_time,)
            self._machine = self._arguments.machine(self._kind, self._repairs)
        return self

    def predict(self) -> Prediction:
        return predicting.predict(self._machine, self._state)

    def what_if(self, plan: Steps) -> Prediction:
        """The prediction under a plan: one step or a list, each a dict of `from`, `conditions` and `duty`."""
        return what_if(self._machine, self._state, Plan.of(plan))

    @property
    def conditions(self) -> dict[str, Finding]:
        """What is known of how each changes the pace of wear."""
        return {each.condition: each for each in findings(self._machine, self._state)}

    @property
    def onset(self) -> float | datetime | timedelta | None:
        """When the wear is estimated to have begun. None while there is no trend."""
        leading = self.predict().limited_by if len(self._machine.followed) > 1 else None
        estimator, life = predicting.part_of(self._machine, self._state, leading)
        ticks = estimator.onset(life)
        if ticks is None or self._kind == "numbers":
            return ticks
        return clock.from_ticks(ticks) if self._kind == "datetimes" else timedelta(microseconds=ticks)
