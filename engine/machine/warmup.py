"""Load or compile every kernel, so that no request has to."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.core.model import Model
from engine.core.past_life import PastLife
from engine.core.series import Series
from engine.fleet.prior import learn
from engine.life.estimator import Estimator
from engine.machine.learned_fleet import learn_fleet
from engine.machine.tracker import Tracker
from engine.models import MODELS
from engine.models.choice import chosen_model
from engine.numerics.passage.jumps import JumpMixture


def warm_up() -> None:
    times = np.arange(12.0)
    readings = Series(times, times + 0.3 * np.sin(5 * times))
    for model in _models():
        estimator = Estimator(threshold=30.0, model=model)
        state = estimator.advance(estimator.begin(), readings)
        rul = estimator.predict(state).rul
        if rul is not None:
            grid = rul.grid(8)
            _ = rul.mean, rul.interval(0.9), rul.pdf(grid), rul.cdf(grid), rul.cdf(1.0)
        estimator.onset(state)
        estimator.shocks_found(state)
        estimator.forecast(state, times, np.array([0.05, 0.5, 0.95]))
    hours = np.arange(64.0)
    estimator = Estimator(threshold=30.0, model=chosen_model(None))
    estimator.advance(
        estimator.begin(), Series(hours, 5 + 4 * (hours // 6 % 2) + 0.1 * np.sin(5 * hours) + hours / 8)
    )
    lives = [PastLife(Series(times, scale * readings.values), 11.5, 12.0 * scale) for scale in (1.0, 1.1)]
    estimator = Estimator(threshold=12.0, model=chosen_model(None))
    estimator.predict(estimator.advance(estimator.begin(learn(estimator.model, lives)), readings[:6]))
    # The rare case that is simulated and not integrated: a level that falls between large jumps.
    JumpMixture.of(1, 0, -1, shock_rate=0.3, damage=1.0).first_passage(0.1)
    _warm_up_machines()


def _warm_up_machines() -> None:
    """Conditions and learned health, on as few lives and readings as reach their kernels."""
    lengths = (24, 32, 44)
    times = np.concatenate([np.arange(float(length)) for length in lengths])
    assets, load = np.repeat(np.arange(len(lengths)), lengths), times // 3 % 2
    wear = times / np.repeat(lengths, lengths) + 0.01 * np.sin(5 * times + assets)
    frame = {"asset": assets, "time": times, "wear": wear + load, "load": load}
    last = {name: column[assets == assets[-1]] for name, column in frame.items()}
    Tracker(fleet=learn_fleet(frame, conditions=["load"], failed=True)).update(last).predict()
    limits = Tracker(signals={"wear": 3.0, "twin": 4.0}, conditions=["load"])
    limits.update(last | {"twin": last["wear"]}).predict()


def _models() -> Iterator[Model[Any]]:
    for kind, model_type in MODELS.items():
        yield model_type(kind=kind)
    yield MODELS["wiener"](kind="wiener", onset=True)
