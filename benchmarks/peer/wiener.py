"""The benchmark's problem in ProgPy's terms, vectorised for speed."""

from typing import Any

import numpy as np
from progpy import PrognosticsModel  # type: ignore[import-not-found]
from progpy.uncertain_data import MultivariateNormalDist  # type: ignore[import-not-found]

from benchmarks import problem
from benchmarks.peer.settings import DRIFT_CHANGE_SD


class LinearWiener(PrognosticsModel):  # type: ignore[misc]
    is_vectorized = True
    inputs = ()
    states = ("level", "drift")
    outputs = ("level",)
    events = ("worn",)

    def __init__(self) -> None:
        noise = {"level": problem.DIFFUSION_SD, "drift": DRIFT_CHANGE_SD}
        super().__init__(process_noise=noise, x0={"level": 0.0, "drift": problem.DRIFT})

    def next_state(self, x: Any, u: Any, dt: float) -> Any:
        moved = x.matrix.copy()
        moved[0] += dt * moved[1]
        return self.StateContainer(moved)

    def output(self, x: Any) -> Any:
        return self.OutputContainer({"level": x["level"]})

    def event_state(self, x: Any) -> dict[str, Any]:
        return {"worn": 1 - x["level"] / problem.THRESHOLD}

    def threshold_met(self, x: Any) -> dict[str, bool]:
        return {"worn": bool(x["level"] >= problem.THRESHOLD)}


def first_belief() -> Any:
    spreads = np.array([problem.NOISE_SD, 0.05 * problem.DRIFT])
    return MultivariateNormalDist(LinearWiener.states, np.array([0.0, problem.DRIFT]), np.diag(spreads**2))
