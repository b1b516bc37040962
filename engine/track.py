"""All that is remembered of one life."""

from dataclasses import dataclass
from typing import Any

from engine.frame import Frame
from engine.history import History

TRACK_VERSION = 1
"""Raise it when a track's layout or meaning changes; stored tracks are then rebuilt from the readings."""


@dataclass(frozen=True, slots=True)
class Track:
    """A life after `count` readings, of bounded size however many they are.

    It is `settled` while every refit that fell due has run. Only then is it a function of the settings
    and the readings alone.
    """

    count: int
    last_time: float
    last_value: float
    frame: Frame | None
    history: History
    model_state: Any
    settled: bool = True
    refit_failed: bool = False
