"""What the engine is told about an asset."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.frame import Direction, Frame
from engine.model import Model, Units
from engine.series import Floats


@dataclass(frozen=True)
class Subject:
    """Times are in ticks, of which `ticks_per_unit` make one unit of RUL."""

    threshold: float
    model: Model[Any]
    direction: Direction | None = None
    ticks_per_unit: float = 1.0
    shocks: Floats = field(default_factory=lambda: np.empty(0), compare=False)
    """The sorted times of recorded shocks. A track depends only on those up to its latest reading."""

    def units(self, frame: Frame) -> Units:
        return Units(frame.span, frame.step / self.ticks_per_unit)
