"""Readings as arrays."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Series:
    """Readings in strictly increasing time. Both arrays are contiguous and have shape (readings,)."""

    times: Floats
    values: Floats

    @classmethod
    def empty(cls) -> Self:
        return cls(np.empty(0), np.empty(0))

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Series":
        return Series(np.ascontiguousarray(self.times[which]), np.ascontiguousarray(self.values[which]))

    def followed_by(self, later: "Series") -> "Series":
        return Series(np.concatenate((self.times, later.times)), np.concatenate((self.values, later.values)))
