"""A machine's readings: several named values at each time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from engine.core.series import Floats, Series

VALUE = "value"
"""The name of the signal that a reading with one bare value has."""

MOST_NAMES = 256
"""Of one asset: its signals and conditions together."""


@dataclass(frozen=True, slots=True)
class Rows:
    """In strictly increasing time. `values` is (readings, names), with NaN where a name has no value.

    The order of the names means nothing, and neither does a name that has no value in these rows.
    """

    times: Floats
    names: tuple[str, ...]
    values: Floats

    @classmethod
    def of(cls, series: Series, name: str = VALUE) -> Self:
        return cls(series.times, (name,), series.values[:, None])

    @classmethod
    def empty(cls) -> Self:
        return cls.of(Series.empty())

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        if len(parts) < 2:
            return parts[0] if parts else cls.empty()
        names = tuple(dict.fromkeys(name for part in parts for name in part.names))
        times = np.concatenate([part.times for part in parts])
        return cls(times, names, np.concatenate([part.columns(names) for part in parts]))

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Rows":
        return Rows(self.times[which], self.names, self.values[which])

    def column(self, name: str) -> Floats:
        if name not in self.names:
            return np.full(len(self), np.nan)
        return np.ascontiguousarray(self.values[:, self.names.index(name)])

    def columns(self, names: tuple[str, ...]) -> Floats:
        """(readings, `names`), in that order."""
        if names == self.names:
            return self.values
        positions, has_all = _positions(self.names, names)
        if has_all:
            return self.values.take(positions, axis=1)
        return np.column_stack((self.values, np.full(len(self), np.nan))).take(positions, axis=1)

    def signal(self, name: str) -> Series:
        """The readings that have a value of this name."""
        series = Series(np.ascontiguousarray(self.times), self.column(name))
        missing = np.isnan(series.values)
        return series[~missing] if np.count_nonzero(missing) else series

    def present(self) -> tuple[str, ...]:
        """The names that have any value here, in alphabetical order."""
        has_value = np.asarray((~np.isnan(self.values)).any(axis=0)).tolist()
        return tuple(sorted(name for name, has in zip(self.names, has_value, strict=True) if has))


@lru_cache(maxsize=1024)
def _positions(held: tuple[str, ...], wanted: tuple[str, ...]) -> tuple[NDArray[np.intp], bool]:
    """-1 for a name that is not held. Also says whether all are."""
    by_name = {name: position for position, name in enumerate(held)}
    return np.array([by_name.get(name, -1) for name in wanted], np.intp), by_name.keys() >= set(wanted)
