"""Each model checks its own past forecasts, and says so when it does not fit."""

from typing import Literal

import numpy as np
import pytest

from engine.core.past_life import PastLife
from engine.core.series import Series
from engine.evaluation.simulation import simulate
from engine.fleet.prior import learn
from engine.life.estimator import Estimator
from engine.life.misfit import misfit_warning
from engine.life.state import LifeState
from engine.models import MODELS
from engine.models.wiener import Wiener
from engine.signals.plant.settings import Records

TIMES = np.arange(200.0)
SHARES = TIMES / len(TIMES)
STEADY, SPEEDING, SLOWING = SHARES, np.expm1(3 * SHARES) / np.expm1(3), np.expm1(-3 * SHARES) / np.expm1(-3)


def read(levels, seed=0):
    times = np.arange(float(len(levels)))
    return Series(times, levels + np.random.default_rng(seed).normal(0, 0.002, len(levels)))


def misfits(estimator, readings, counts, fleet_prior=None):
    """The warning after each of these numbers of readings, or an empty text."""
    state, found = estimator.begin(fleet_prior), []
    for count in counts:
        state = estimator.advance(state, readings[state.count : count])
        found.append("".join(each for each in estimator.predict(state).warnings if "model forecast" in each))
    return found


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("levels", "pace", "length"), [(SPEEDING, "faster", "long"), (SLOWING, "slower", "short")]
)
def test_a_straight_model_on_bent_wear_says_which_way_it_errs(levels, pace, length, sign):
    for warning in misfits(Estimator(sign, Wiener()), read(sign * levels), (120, 150, 180)):
        assert f"wearing {pace} than the `wiener` model" in warning
        assert f"too {length}. Try the `auto` model" in warning


def test_auto_advises_caution_or_a_fleet():
    assert "in a fleet" in misfit_warning(1, "auto", has_fleet=False)
    assert "too short" not in misfit_warning(-1, "auto", has_fleet=False)
    assert misfit_warning(1, "auto", has_fleet=True).endswith("Plan on the interval's lower end.")


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.slow
def test_it_is_rare_on_a_model_s_own_lives(kind):
    estimator, lives, warned = Estimator(1.0, MODELS[kind]()), 12, 0
    for seed in range(lives):
        path = simulate(kind, np.arange(0.0, 400.0, 3.0), seed=seed)
        end = np.argmax(path.levels >= 1) or len(path.times)
        warned += any(misfits(estimator, Series(path.times, path.values), np.arange(3, 10) * end // 10))
    assert warned / lives < 0.1


def test_one_jump_is_no_misfit_and_a_failed_asset_gets_no_warning():
    estimator = Estimator(1.0, Wiener())
    assert not any(misfits(estimator, read(0.7 * STEADY + 0.2 * (TIMES >= 90)), range(80, 200, 4)))
    before, failed = misfits(Estimator(0.8, Wiener()), read(SPEEDING), (180, 200))
    assert before
    assert not failed


def test_a_sharp_turn_does_not_wait_for_a_second_check():
    readings, estimator = read(0.1 * STEADY + 0.005 * np.maximum(TIMES - 110, 0)), Estimator(1.0, Wiener())
    state = estimator.advance(estimator.begin(), readings[:135])
    assert sum(error > 2 for error in state.checks.errors) == 1
    assert "faster" in misfits(estimator, readings, [135])[0]


def test_a_repair_starts_the_record_afresh():
    readings = read(np.concatenate((SPEEDING[:180], STEADY[:100])))
    estimator = Estimator(1.0, Wiener(), records=Records(repairs=np.array([179.5])))
    before, *after = misfits(estimator, readings, (180, 200, 240, 280))
    assert before
    assert not any(after)


def test_an_onset_starts_the_record_afresh():
    readings = read(np.concatenate((np.zeros(150), STEADY[:150])))
    plain, from_onset = (misfits(Estimator(1.0, Wiener(onset=on)), readings, [230]) for on in (False, True))
    assert "faster" in plain[0]
    assert from_onset == [""]


@pytest.mark.parametrize("pace", [1, 5])
def test_batching_changes_no_bit_in_a_fleet_and_the_record_stays_small(pace):
    estimator = Estimator(1.0, MODELS["auto"]())
    fleet_prior = learn(
        estimator.model, [PastLife(read(STEADY, seed), 200.0 + seed, 1.0) for seed in range(4)]
    )
    readings = Series(TIMES / pace, read(SLOWING).values)[:120]
    whole, parts = estimator.advance(estimator.begin(fleet_prior), readings), estimator.begin(fleet_prior)
    for start in range(0, len(readings), 7):
        parts = estimator.load(estimator.save(estimator.advance(parts, readings[start : start + 7])))
    assert all(whole.checks.errors)
    assert estimator.save(parts) == estimator.save(whole)
    assert len(estimator.save(LifeState(checks=whole.checks))) - len(estimator.save(LifeState())) < 200


class Blind(Wiener):
    kind: Literal["blind"] = "blind"

    def forecast(self, state, ahead, probabilities):
        raise NotImplementedError


def test_a_model_that_cannot_forecast_still_predicts(caplog):
    estimator = Estimator(1.0, Blind())
    prediction = estimator.predict(estimator.advance(estimator.begin(), read(SPEEDING[:150])))
    assert prediction.rul.median > 0
    assert not prediction.warnings
    assert "blind cannot forecast" in caplog.text
