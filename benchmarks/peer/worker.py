"""Times ProgPy in process. Each line of input is a life's values, and gets one line of JSON back."""

import json
import sys
import time
import warnings

import numpy as np
from progpy.predictors import MonteCarlo  # type: ignore[import-not-found]
from progpy.state_estimators import ParticleFilter  # type: ignore[import-not-found]

from benchmarks import problem
from benchmarks.peer.settings import FILTER, PREDICTOR
from benchmarks.peer.wiener import LinearWiener, first_belief


def measure(values: list[float]) -> dict[str, float]:
    np.random.seed(0)
    estimator = ParticleFilter(LinearWiener(), first_belief(), t0=0.0, **FILTER)
    updates = []
    for step, value in enumerate(values[1:], 1):
        start = time.process_time()
        estimator.estimate(float(step), {}, {"level": value})
        updates.append(time.process_time() - start)

    model = LinearWiener()  # The filter alters its own model's noise.
    predictor, load = MonteCarlo(model, **PREDICTOR), model.InputContainer({})
    start = time.process_time()
    ends = predictor.predict(estimator.x, lambda t, x=None: load).time_of_event
    median = np.quantile(ends.key("worn"), problem.PROBABILITIES)[1]
    predict = time.process_time() - start
    return {"update": float(np.mean(updates)), "predict": predict, "median_rul": float(median)}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        print(json.dumps(measure(json.loads(line))), flush=True)
