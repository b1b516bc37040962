"""The checks that every model has to pass, built in or not. Each raises `AssertionError` if it fails."""

import json
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from engine.core.distribution import RulDistribution
from engine.core.model import Model
from engine.core.past_life import PastLife
from engine.core.prediction import Prediction
from engine.core.series import Floats, Series
from engine.fleet.prior import FleetPrior, learn
from engine.life.estimator import Estimator
from engine.models.choice import ModelChoice, chosen_model
from engine.models.plugins import described, require_usable
from engine.signals.plant.cleaning import Cleaning

AnyModel = Model[Any]

_CHANCES = np.array([0.05, 0.5, 0.95])
_LARGEST_STATE_BYTES = 64_000


def check_model(model: ModelChoice) -> None:
    """Run the checks that the built-in models pass. Raises `AssertionError`, naming each one that fails.

    `model` is an instance, which need not be registered, or a name or a dict as for `Tracker`.
    """
    chosen, faults = chosen_model(model), []
    for check in CHECKS:
        try:
            check(chosen)
        except Exception as error:
            faults.append((f"- {check.__name__.replace('_', ' ')}: {described(error)}", error))
            if check is it_can_be_registered:
                break
    if faults:
        lines = "\n".join(line for line, _ in faults)
        raise AssertionError(f"{type(chosen).__name__} fails these checks:\n{lines}") from faults[0][1]


def it_can_be_registered(model: AnyModel) -> None:
    require_usable(type(model))
    _require(model.when_to_use, "`when_to_use` is empty")
    for name, field in type(model).model_fields.items():
        _require(name == "kind" or field.description, f"the setting `{name}` needs a docstring")


def batching_and_restarts_change_no_bit(model: AnyModel) -> None:
    readings, estimator = own_path(model), Estimator(1.0, model)
    for may_refit in (lambda: True, lambda: False):
        whole, saved = (
            estimator.advance(estimator.begin(), readings, may_refit),
            estimator.save(estimator.begin()),
        )
        for index in range(len(readings)):
            saved = estimator.save(
                estimator.advance(estimator.load(saved), readings[index : index + 1], may_refit)
            )
        _require(
            saved == estimator.save(whole), "readings taken one by one give another state than one batch"
        )
        restored, kept = (_quantiles(estimator.predict(each)) for each in (estimator.load(saved), whole))
        _require(np.array_equal(restored, kept), "equal states give different predictions")


def no_method_changes_the_state_it_is_given(model: AnyModel) -> None:
    readings, estimator = own_path(model), Estimator(1.0, model)
    state = estimator.advance(estimator.begin(), readings[:20])
    before = estimator.save(state)
    estimator.predict(state)
    estimator.forecast(state, np.arange(3.0), np.array([0.5]))
    estimator.advance(state, readings[20:])
    _require(estimator.save(state) == before, "an array of the state was written to; copy it first")


def units_do_not_matter(model: AnyModel) -> None:
    readings = own_path(model)
    plain = predicted(model, readings)
    for gain, offset, tick, epoch in (
        (1e-6, 0, 1, 0),
        (1e6, 0, 3600, 0),
        (-1, 0, 1e-3, 0),
        (1, 1e6, 1, 1.7e9),
    ):
        moved = predicted(
            model, Series(readings.times * tick + epoch, readings.values * gain + offset), gain + offset
        )
        assert plain.level is not None
        assert moved.level is not None
        found = [*_quantiles(moved) / tick, (moved.level.mean - offset) / gain]
        _require(
            np.allclose(found, [*_quantiles(plain), plain.level.mean], rtol=1e-3, atol=0),
            f"the answer differs for values * {gain:g} + {offset:g} at times * {tick:g} + {epoch:g}",
        )


def the_density_has_mass_one_less_p_never(model: AnyModel) -> None:
    for count in (4, 12, None):
        if (rul := predicted(model, own_path(model)[:count]).rul) is not None:
            grid = rul.grid(4000)
            mass = float(np.trapezoid(rul.pdf(grid), grid))
            _require(
                abs(mass + rul.p_never - 1) <= 0.005, f"it has {mass:.4f}, and p_never is {rul.p_never:.4f}"
            )


def the_forecast_agrees_with_the_level_and_the_rul(model: AnyModel) -> None:
    estimator = Estimator(1.0, model)
    state = estimator.advance(estimator.begin(), own_path(model))
    prediction = estimator.predict(state)
    level, ahead = prediction.level, np.array([0.0, *_quantiles(prediction)[:2]])
    bands = estimator.forecast(state, ahead, _CHANCES)
    assert level is not None
    assert bands is not None
    _require((np.diff(bands, axis=0) >= 0).all(), "its bands cross")
    _require(abs(bands[1, 0] - level.mean) <= level.sd + 1e-9, "its median does not start at the level")
    _require(bands[1, 1] < 1, "its median is past the threshold at the RUL's 5% point")
    _require(abs(bands[1, 2] - 1) <= 0.1, "its median is far from the threshold at the median RUL")


def a_perfect_ramp_gives_a_finite_answer(model: AnyModel) -> None:
    median = _rul(predicted(model, Series(np.arange(11.0), np.arange(11.0)), 20)).median
    _require(0 < median < math.inf, f"the median RUL is {median:g}")


def a_flat_or_improving_signal_gives_no_short_rul(model: AnyModel) -> None:
    times, scatter = np.arange(200.0), np.random.default_rng(0).normal(size=200)
    for slope, noise in ((0.0, 0.0), (0.0, 0.01), (-0.01, 0.0), (-0.01, 0.01)):
        prediction = predicted(model, Series(times, slope * times + noise * scatter))
        _require(
            prediction.status == "healthy" and (prediction.rul is None or prediction.rul.median > 200),
            f"200 readings with a slope of {slope:g} and noise of {noise:g} are given less than that to live",
        )


def gaps_run_from_a_millisecond_to_a_month(model: AnyModel) -> None:
    for readings in uneven_ramps():
        earliest = _rul(predicted(model, readings)).quantile(0.05)
        _require(0 < earliest < math.inf, f"the RUL's 5% point is {earliest:g}")


def absurd_readings_give_no_nan(model: AnyModel) -> None:
    for times, values in (
        ([0, 1e-300, 1, 2, 1e100], [0, 0.1, 0.2, 0.3, 0.4]),
        ([0, 1, 2, 3, 4], [0, -1e100, 1e100, 1e-300, 0.5]),
        ([-1e100, 0, 1, 1e99, 1e100], [0, 0.1, 0.2, 0.3, 0.4]),
    ):
        predicted(model, Series(np.array(times, float), np.array(values, float)))


def the_state_stays_small_over_a_long_constant_history(model: AnyModel) -> None:
    estimator = Estimator(1.0, model)
    state = estimator.advance(estimator.begin(), Series(np.arange(10_000.0), np.zeros(10_000)))
    _require_sound(estimator.predict(state))
    size = len(estimator.save(state.but(cleaning=Cleaning())))
    _require(size < _LARGEST_STATE_BYTES, f"it takes {size:,} bytes after 10,000 readings")


def a_fleet_teaches_it_and_does_not_mislead_an_unlike_unit(model: AnyModel) -> None:
    """A model that takes no prior has only to be none the worse for a fleet."""
    readings = own_path(model)
    hurried = Series(readings.times / 30, readings.values)
    for count in (1, 6):
        fleet_prior = learn(model, [_own_life(model, seed) for seed in range(1, count + 1)])
        taught, cold = (
            _quantiles(predicted(model, readings[:15], 1.0, each)) for each in (fleet_prior, None)
        )
        _require(taught[1] != cold[1] or not learns(model), "what it learns changes no prediction")
        unlike, alone = (predicted(model, hurried, 1.0, each) for each in (fleet_prior, None))
        _require(
            any("faster than its fleet" in each for each in unlike.warnings), "it is not seen to be unlike"
        )
        _require(
            abs(_rul(unlike).median / _rul(alone).median - 1) <= 0.1,
            "a unit 30 times as fast as its fleet is not judged by its own readings",
        )


def a_first_reading_past_the_threshold_is_a_failure(model: AnyModel) -> None:
    estimator = Estimator(1.0, model, "up")
    for count in (1, 10):
        readings = Series(np.arange(float(count)), 2 + 0.01 * np.arange(count))
        prediction = estimator.predict(estimator.advance(estimator.begin(), readings))
        _require((prediction.status, _rul(prediction).median) == ("failed", 0), f"it is {prediction.status}")
        _require("first reading" in prediction.warnings[0], "there is no warning")


CHECKS: tuple[Callable[[AnyModel], None], ...] = (
    it_can_be_registered,
    batching_and_restarts_change_no_bit,
    no_method_changes_the_state_it_is_given,
    units_do_not_matter,
    the_density_has_mass_one_less_p_never,
    the_forecast_agrees_with_the_level_and_the_rul,
    a_perfect_ramp_gives_a_finite_answer,
    a_flat_or_improving_signal_gives_no_short_rul,
    gaps_run_from_a_millisecond_to_a_month,
    absurd_readings_give_no_nan,
    the_state_stays_small_over_a_long_constant_history,
    a_fleet_teaches_it_and_does_not_mislead_an_unlike_unit,
    a_first_reading_past_the_threshold_is_a_failure,
)


def learns(model: AnyModel) -> bool:
    """Whether it sets out to learn from a fleet. A named `estimation` may leave the prior unused."""
    own = type(model)
    writes_one = own.learn is not Model.learn or own.learn_prior is not Model.learn_prior
    return writes_one and model.model_fields_set.isdisjoint({"prior", "estimation"})


@lru_cache(maxsize=32)
def own_path(model: AnyModel) -> Series:
    """About 60% of a life from the model itself, on uneven steps."""
    generator = np.random.default_rng(0)
    times = np.concatenate(([0.0], np.cumsum(generator.uniform(0.5, 1.5, 200))))
    levels, values = model.simulate(times, model.example_parameters, generator)
    end = int(np.argmax(levels >= 1))
    _require(end >= 40, "`simulate` must reach 1 near time 100 with the `example_parameters`")
    return Series(times, values)[: int(0.6 * end)]


def uneven_ramps() -> list[Series]:
    """Each is halfway to a threshold of 1."""
    noise = 0.002 * np.random.default_rng(0).normal(size=31)
    clocks = [np.cumsum([0.0, *gaps * 10]) for gaps in ((1e-3, 1, 2.6e6), (2.6e6, 1, 1e-3))]
    return [Series(times, times / times[-1] / 2 + noise) for times in clocks]


def predicted(
    model: AnyModel, readings: Series, threshold: float = 1.0, fleet_prior: FleetPrior | None = None
) -> Prediction:
    """The prediction after these readings, which has to be sound."""
    estimator = Estimator(threshold, model)
    state = estimator.advance(estimator.begin(fleet_prior), readings)
    _require_sound(prediction := estimator.predict(state))
    return prediction


def _own_life(model: AnyModel, seed: int) -> PastLife:
    levels, values = model.simulate(np.arange(400.0), model.example_parameters, np.random.default_rng(seed))
    end = int(np.argmax(levels >= 1))
    return PastLife(Series(np.arange(float(end)), values[:end]), float(end), 1.0)


def _require_sound(prediction: Prediction) -> None:
    """No NaN anywhere, and no update, refit or prediction that gave up."""
    gave_up = prediction.status == "warming_up" or any("refit failed" in each for each in prediction.warnings)
    _require(not gave_up, "it raised an error, which the log has, or its level is not finite")
    assert prediction.level is not None
    json.dumps([prediction.parameters, prediction.level.mean, prediction.level.sd], allow_nan=False)
    if (rul := prediction.rul) is None:
        _require(prediction.status == "healthy", "there is no RUL")
        return
    (low, middle, high), grid = rul.quantile(_CHANCES), rul.grid(50)
    _require(0 <= low <= middle <= high and 0 <= rul.p_never <= 1, "the RUL's quantiles are out of order")
    _require(not np.isnan([*rul.pdf(grid), *rul.cdf(grid), rul.mean]).any(), "the RUL has a NaN")


def _rul(prediction: Prediction) -> RulDistribution:
    _require_sound(prediction)
    if prediction.rul is None:
        raise AssertionError("there is no RUL")
    return prediction.rul


def _quantiles(prediction: Prediction) -> Floats:
    return _rul(prediction).quantile(_CHANCES)


def _require(holds: object, otherwise: str) -> None:
    """Unlike `assert`, it is not skipped by `python -O`."""
    if not holds:
        raise AssertionError(otherwise)
