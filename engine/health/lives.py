"""The lives that health is learned from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.exposure import Exposure
from engine.core.rows import Rows
from engine.core.series import Floats
from engine.load.clock import Clock
from engine.load.projection import Trace

MOST_ROWS = 1024


@dataclass(frozen=True, eq=False)
class MachineLife:
    rows: Rows
    """Times are from 0, in units of RUL, with stops cut out. A condition holds until its next value."""
    failed_at: float | None
    """None for a survivor, or a machine that still runs."""

    @property
    def length(self) -> float:
        """How long it is known to have lived."""
        if self.failed_at is not None:
            return self.failed_at
        return float(self.rows.times[-1]) if len(self.rows) else 0.0

    def trace(self, conditions: tuple[str, ...]) -> Trace:
        """Its use and its length."""
        values = (
            held(self.rows.columns(conditions)) if len(self.rows) else np.full((1, len(conditions)), np.nan)
        )
        spans = np.diff(np.concatenate(([0.0], self.rows.times[1:], [self.length])))
        exposure = Exposure.of_spans(spans, values, np.zeros(values.shape), values)
        return Trace(exposure, self.length, self.failed_at is not None)

    def on_the_clock(self, conditions: tuple[str, ...], clock: Clock) -> "MachineLife":
        exposure = self.trace(conditions).exposure
        stress = clock.at_edges(exposure)
        rows = replace(self.rows, times=np.interp(self.rows.times, exposure.edges, stress))
        return MachineLife(rows, None if self.failed_at is None else float(stress[-1]))


def held(values: Floats) -> Floats:
    """(readings, names), with each gap filled by the value before it."""
    latest = np.where(np.isfinite(values), np.arange(len(values))[:, None], 0)
    return np.take_along_axis(values, np.maximum.accumulate(latest, axis=0), axis=0)


def shortened(rows: Rows, conditions: Sequence[str]) -> Rows:
    """At most `MOST_ROWS` of the rows, each with the conditions that held then.

    Rows are picked and never averaged, so a reading keeps its noise and its conditions. Each signal is
    thinned on its own, so a slow one is not lost among fast ones. Picks are closest at the ends of the life.
    """
    if len(rows) <= MOST_ROWS:
        return rows
    is_condition = np.array([name in conditions for name in rows.names], dtype=np.bool_)
    present = np.isfinite(rows.values[:, ~is_condition])
    patterns = {np.packbits(column).tobytes(): column for column in present.T if column.any()}
    readings = [np.flatnonzero(column) for column in patterns.values()]
    count, picks = MOST_ROWS - 2, np.arange(len(rows))
    while len(picks) > MOST_ROWS:
        even = np.linspace(0.0, 1.0, count)
        marks = rows.times[0] + np.ptp(rows.times) * (even + (1 - np.cos(np.pi * even)) / 2) / 2
        found = [each[np.searchsorted(rows.times[each], marks).clip(max=len(each) - 1)] for each in readings]
        picks = np.unique(np.concatenate([[0, len(rows) - 1], *found]))
        count = count * 9 // 10
    values = rows.values[picks]
    values[:, is_condition] = held(rows.values[:, is_condition])[picks]
    return Rows(rows.times[picks], rows.names, values)
