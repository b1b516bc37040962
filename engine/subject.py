"""What the engine is told about an asset."""

from dataclasses import dataclass
from typing import Any

from engine.frame import Direction, Frame
from engine.model import Model, Units


@dataclass(frozen=True)
class Subject:
    """Times are in ticks, of which `ticks_per_unit` make one unit of RUL."""

    threshold: float
    model: Model[Any]
    direction: Direction | None = None
    ticks_per_unit: float = 1.0

    def units(self, frame: Frame) -> Units:
        return Units(frame.span, frame.step / self.ticks_per_unit)
