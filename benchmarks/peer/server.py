"""prog_server on loopback, at the port given as the argument, with the benchmark's model."""

import logging
import sys
import warnings
from typing import Any

import numpy as np
import prog_server  # type: ignore[import-not-found]
from progpy.state_estimators import UnscentedKalmanFilter  # type: ignore[import-not-found]

from benchmarks.peer.wiener import LinearWiener


class UnscentedFilter(UnscentedKalmanFilter):  # type: ignore[misc]
    """A session's settings arrive as JSON, and the stock filter takes its covariances only as arrays."""

    def __init__(self, model: Any, start: Any, **covariances: Any) -> None:
        super().__init__(model, start, **{name: np.array(rows) for name, rows in covariances.items()})


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    prog_server.run(
        host="127.0.0.1",
        port=int(sys.argv[1]),
        models={"LinearWiener": LinearWiener},
        state_estimators={"UnscentedFilter": UnscentedFilter},
    )
