"""rulstream in Python: `Client` talks to a service, and `Tracker` predicts without one.

The library's names load NumPy and Numba on first use, so a program that needs only the client stays light.
The types of the client's answers are in `rulstream.results`. Modules that start with an underscore are
private.
"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING

from rulstream._client import Client
from rulstream._errors import RulstreamError, UnavailableError

if TYPE_CHECKING:
    from engine import (
        LearnedFleet,
        Level,
        Model,
        Prediction,
        RulDistribution,
        Series,
        SignalPrediction,
        SimulatedPath,
        Tracker,
        Units,
        check_model,
        learn_fleet,
        metrics,
        simulate,
    )

__all__ = [
    "Client",
    "LearnedFleet",
    "Level",
    "Model",
    "Prediction",
    "RulDistribution",
    "RulstreamError",
    "Series",
    "SignalPrediction",
    "SimulatedPath",
    "Tracker",
    "UnavailableError",
    "Units",
    "__version__",
    "check_model",
    "learn_fleet",
    "metrics",
    "simulate",
]

__version__ = version("rulstream")


if not TYPE_CHECKING:  # Hidden, or a type checker would accept any misspelled name.

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'rulstream' has no attribute {name!r}")
        # Not at the top, since `python -m` must find it not yet imported.
        from rulstream._launch import require_own_engine

        require_own_engine()
        return getattr(import_module("engine"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
