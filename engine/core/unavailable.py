"""The stand-in for a stored asset's model that is no longer installed."""

import json
from typing import Any, ClassVar, NoReturn

from pydantic import model_serializer

from engine.core.model import Model, Units
from engine.core.series import Series


class UnavailableModel(Model[None]):
    """It is never run. It is written out as the settings that it stands for, so they outlast its stay."""

    state_version: ClassVar[int] = 0
    """No model has it, so no saved state passes between a model and its stand-in."""

    given: str
    """The model's settings, as JSON."""
    reason: str

    @property
    def explanation(self) -> str:
        return (
            f"{self.reason} Readings are still stored, and predictions resume once the service is restarted "
            "with that model, or another is chosen."
        )

    @property
    def state_type(self) -> type:
        return type(None)

    @model_serializer
    def _as_given(self) -> Any:
        return json.loads(self.given)

    def start(self, units: Units) -> NoReturn:
        raise ValueError(self.reason)

    def update(self, state: None, readings: Series) -> NoReturn:
        raise ValueError(self.reason)

    def level(self, state: None) -> NoReturn:
        raise ValueError(self.reason)

    def predict(self, state: None, threshold: float) -> NoReturn:
        raise ValueError(self.reason)
