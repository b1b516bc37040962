"""An accelerated test: parts that wear to a threshold of 10 in ovens, by Arrhenius' law."""

import numpy as np
import pandas as pd

ELECTRON_VOLTS, THRESHOLD = 0.5, 10
OVENS = (60, 80, 100)
_BOLTZMANN = 8.617333e-5


def true_life(celsius):
    """The median, which is 100 at 80 °C."""
    return 100 * np.exp(ELECTRON_VOLTS / _BOLTZMANN * (1 / (celsius + 273.15) - 1 / 353.15))


def aged(name, celsius, seed, hours=120, slower=1.0):
    """Its readings until it fails or the test ends. `slower` is a factor on its life."""
    generator = np.random.default_rng(seed)
    life = slower * true_life(celsius) * np.exp(0.1 * generator.normal())
    time = np.arange(0.0, min(hours, 1.1 * life), 3.0)
    value = THRESHOLD * time / life + 0.04 * generator.normal(size=len(time))
    return pd.DataFrame({"asset": name, "time": time, "value": value, "celsius": float(celsius)})


def oven_test(prefix="part"):
    """Four parts an oven, of which the coolest never fail, and one, `{prefix}-new`, that has just begun."""
    parts = [aged(f"{prefix}-{seed}", OVENS[seed % 3], seed) for seed in range(12)]
    return pd.concat([*parts, aged(f"{prefix}-new", 80, 12, hours=40)], ignore_index=True)


def as_rows(frame):
    """As `/v1/readings` takes them."""
    return [
        {"asset": row.pop("asset"), "time": row.pop("time"), "values": row}
        for row in frame.to_dict("records")
    ]
