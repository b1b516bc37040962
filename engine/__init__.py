"""The mathematics of rulstream, as a library: no clock, no global random state, no I/O but for plug-ins.

The names exported here are its public interface. Anything in a submodule may change.
"""

from engine import metrics
from engine.core.distribution import RulDistribution
from engine.core.model import Level, Model, Units
from engine.core.prediction import Prediction, SignalPrediction
from engine.core.series import Series
from engine.evaluation.checks import check_model
from engine.evaluation.simulation import SimulatedPath, simulate
from engine.machine.learned_fleet import LearnedFleet, learn_fleet
from engine.machine.tracker import Tracker

__all__ = [
    "LearnedFleet",
    "Level",
    "Model",
    "Prediction",
    "RulDistribution",
    "Series",
    "SignalPrediction",
    "SimulatedPath",
    "Tracker",
    "Units",
    "check_model",
    "learn_fleet",
    "metrics",
    "simulate",
]
