"""The mathematics of rulstream, as a library: no I/O, no clock and no global random state.

The names exported here are its public interface. Anything in a submodule may change.
"""

from engine import metrics
from engine.distribution import RulDistribution
from engine.prediction import Prediction
from engine.simulation import SimulatedPath, simulate
from engine.tracker import Tracker

__all__ = ["Prediction", "RulDistribution", "SimulatedPath", "Tracker", "metrics", "simulate"]
