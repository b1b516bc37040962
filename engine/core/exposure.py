"""The conditions that a machine has run under, span by span."""

from dataclasses import dataclass, replace

import numpy as np

from engine.core.series import Floats, evenly

# As shares of a value. Differences of running sums are no finer, so what is smaller is rounding.
_SAME_MEAN, _NO_SCATTER = 1e-7, 1e-4


@dataclass(frozen=True, slots=True, eq=False)
class Exposure:
    edges: Floats
    """(spans + 1,), rising, on the clock of running time."""
    means: Floats
    sds: Floats
    """(spans, conditions): over the time in each span. A mean is NaN before its condition's first value."""
    lows: Floats
    highs: Floats
    """Of each condition, over all the time."""

    @classmethod
    def steady(cls, values: Floats) -> "Exposure":
        """A span of one unit of time for each row of `values`."""
        edges = np.arange(len(values) + 1.0)
        return cls(edges, values, np.zeros(values.shape), np.fmin.reduce(values), np.fmax.reduce(values))

    @classmethod
    def of_spans(cls, spans: Floats, means: Floats, sds: Floats, seen: Floats) -> "Exposure":
        """From time 0. `seen` has rows of the conditions as they were read, and at least one."""
        lasts = spans > 0
        if not lasts.any():
            return cls.steady(seen[-1:])
        edges, seen = np.concatenate(([0.0], np.cumsum(spans[lasts]))), np.concatenate((seen, means[lasts]))
        return cls(edges, means[lasts], sds[lasts], np.fmin.reduce(seen), np.fmax.reduce(seen))

    def __len__(self) -> int:
        return len(self.means)

    @property
    def spans(self) -> Floats:
        return np.diff(self.edges)

    @property
    def length(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    @property
    def usual(self) -> Floats:
        """Each condition's mean."""
        return np.asarray(self.as_one_span().means[0])

    def as_one_span(self) -> "Exposure":
        known, spans = ~np.isnan(self.means), self.spans
        above = np.where(known, self.means - self.lows, 0.0)
        totals = spans @ known, spans @ above, spans @ (above**2 + self.sds**2)
        means, sds = moments(*totals, self.means[-1], self.lows)
        return Exposure(self.edges[[0, -1]], means[None], sds[None], self.lows, self.highs)

    def between(self, edges: Floats) -> "Exposure":
        """Over other spans. The first and the last of its own reach as far as need be."""
        own = np.concatenate(
            ([min(self.edges[0], edges[0])], self.edges[1:-1], [max(self.edges[-1], edges[-1])])
        )
        known, floor = ~np.isnan(self.means), np.nan_to_num(self.lows)
        above = np.where(known, self.means - floor, 0.0)
        times, sums, squares = (
            np.diff(integral_at(edges, own, each), axis=0)
            for each in (known.astype(np.float64), above, above**2 + self.sds**2)
        )
        first = self.means[np.searchsorted(own[1:-1], (edges[:-1] + edges[1:]) / 2)]
        means, sds = moments(times, sums, squares, first, floor)
        return Exposure(edges, means, sds, self.lows, self.highs)

    def coarsened(self, most: int) -> "Exposure":
        return self if len(self) <= most else self.between(self.edges[evenly(len(self) + 1, most + 1)])

    def in_units_of(self, unit: float) -> "Exposure":
        return replace(self, edges=self.edges / unit)

    def columns(self, positions: list[int]) -> "Exposure":
        """Of the conditions at these positions, where -1 is one that it never had."""

        def picked(values: Floats, missing: float) -> Floats:
            return np.concatenate((values, np.full((*values.shape[:-1], 1), missing)), axis=-1)[
                ..., positions
            ]

        lows, highs = picked(self.lows, np.nan), picked(self.highs, np.nan)
        return Exposure(self.edges, picked(self.means, np.nan), picked(self.sds, 0.0), lows, highs)


def moments(
    times: Floats, sums: Floats, squares: Floats, held: Floats, floor: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """Means and deviations, from the integrals of the height above `floor` and of its square.

    A value that was `held` throughout comes back exactly, and so does one with no integral.
    """
    with np.errstate(all="ignore"):
        above = sums / times
        means, sds = floor + above, np.sqrt(squares / times - above**2)
        size = np.maximum(np.abs(means), np.abs(floor))
        means = np.where(np.isfinite(means) & ~(np.abs(means - held) <= _SAME_MEAN * size), means, held)
        return means, np.where(np.isfinite(sds) & (sds > _NO_SCATTER * size), sds, 0.0)


def integral_at(times: Floats, edges: Floats, heights: Floats) -> Floats:
    """(times, columns): from the first edge, of `heights` that each hold from one edge to the next."""
    areas = heights * np.diff(edges)[:, None]
    span = np.searchsorted(edges[1:-1], times)
    return np.asarray(
        (np.cumsum(areas, axis=0) - areas)[span] + heights[span] * (times - edges[span])[:, None]
    )
