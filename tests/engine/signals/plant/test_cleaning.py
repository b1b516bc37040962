"""The guarantees, with every stage at work."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.plant.machines import KINDS, Habits, shifts, simulate
from benchmarks.plant.scoring import estimator_for, score, ticks
from engine.core.series import Series
from engine.evaluation.backtest import backtest
from engine.evaluation.backtest import score as scores_of
from engine.fleet.lives import past_life
from engine.life.estimator import Estimator
from engine.models import MODELS
from engine.signals.flags import flagged
from engine.signals.plant import cleaning
from engine.signals.plant.settings import Records, Stages
from engine.signals.screen.rules import FLAG_NAMES
from engine.signals.screen.screen import Screen
from tests.support.plant import at_share, kinds

EVERYTHING = replace(KINDS["Mixed"]["shifts and a cycle"], repairs=(0.6,), life=500, spikes=0.01)


def readings_of(habits, life):
    return Series(ticks(habits, life.hours), life.values)


def in_pieces(estimator, readings, cuts):
    saved = estimator.save(estimator.begin())
    for start, stop in zip([0, *cuts], [*cuts, len(readings)], strict=True):
        saved = estimator.save(estimator.advance(estimator.load(saved), readings[start:stop]))
    return saved


@pytest.mark.parametrize(("group", "name"), [*kinds("Mixed"), ("Repairs", "repaired, recorded")])
@pytest.mark.slow
def test_batching_and_restarts_change_nothing(group, name):
    habits = replace(KINDS[group][name], life=900, spikes=0.005)
    life = simulate(habits, 1)
    readings, estimator = readings_of(habits, life), estimator_for(habits, life, Stages())
    estimator = replace(estimator, shocks=readings.times[[100, 700]] - 1)
    cuts = np.flatnonzero(np.random.default_rng(0).random(len(readings)) < 0.3).tolist()
    assert in_pieces(estimator, readings, cuts) == in_pieces(estimator, readings, [])


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0.0, 0.05, 2.0, 2.1, 3.0, 5.0, 9.0, 7999.0, -1e100]),
            st.integers(1, 9),
            st.sampled_from([1.0, 1.0, 5.0, 1e7]),
        ),
        min_size=1,
        max_size=14,
    ),
    st.sampled_from([Stages(), Stages(stopped_below=1.0), Stages(stopped_above=-1.0)]),
)
def test_any_readings_give_the_same_sound_answer_one_by_one(runs, stages):
    values = np.concatenate([np.full(length, value) for value, length, _ in runs])
    times = np.cumsum(np.concatenate([np.append(gap, np.ones(length - 1)) for _, length, gap in runs]))
    readings = Series(times, values + 0.01 * np.sin(times) * (values % 7999 > 0))
    estimator = Estimator(7.0, MODELS["auto"](), stages=stages, records=Records(times[5::11], times[8::17]))
    whole = in_pieces(estimator, readings, [])
    assert in_pieces(estimator, readings, list(range(1, len(readings)))) == whole
    prediction = estimator.predict(estimator.load(whole))
    assert not any("cannot predict" in warning for warning in prediction.warnings)
    assert prediction.rul is None or not np.isnan(prediction.rul.quantile(np.array([0.05, 0.5, 0.95]))).any()


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_every_model_gains_and_gives_one_answer(model):
    life = simulate(EVERYTHING, 3)
    readings, estimator = (
        readings_of(EVERYTHING, life)[:-120],
        estimator_for(EVERYTHING, life, Stages(), model),
    )
    whole = in_pieces(estimator, readings, [])
    assert in_pieces(estimator, readings, list(range(37, len(readings), 37))) == whole
    prediction = estimator.predict(estimator.load(whole))
    assert (prediction.status, len(prediction.notes)) == ("degrading", 4)
    # The same wear, always running and always at the cycle's peak.
    steady = Habits(cycle=lambda hours: 0 * hours + 0.5, repairs=EVERYTHING.repairs, life=EVERYTHING.life)
    reference = estimator.advance(
        estimator.begin(), readings_of(steady, simulate(steady, 3))[: len(readings)]
    )
    assert prediction.rul.median == pytest.approx(estimator.predict(reference).rul.median, rel=0.4)


def test_the_state_and_the_reviews_stay_bounded(monkeypatch):
    reviews, review = [], cleaning.review
    monkeypatch.setattr(
        cleaning, "review", lambda sample, *rest: reviews.append(len(sample)) or review(sample, *rest)
    )
    habits = Habits(runs=shifts(6, 22, 5), step=1 / 30)
    life, _, _, state = at_share(habits, 0.9)
    assert state.count > 50_000
    assert len(estimator_for(habits, life, Stages()).save(state)) < 48_000
    assert (len(reviews) < 100, max(reviews) <= 768) == (True, True)


def test_the_flags_of_a_life_name_its_stops_and_spikes():
    habits = replace(EVERYTHING, spikes=0.0)
    life = simulate(habits, 0)
    spike = int(np.flatnonzero(life.running)[200])
    life.values[spike] += 3
    readings, estimator = readings_of(habits, life), estimator_for(habits, life, Stages())
    state = estimator.advance(estimator.begin(), readings)
    flags = flagged(Screen(), readings, Series.empty(), state.cleaning, estimator.plant)[1]
    expected = np.where(life.running, None, "stopped")
    expected[spike] = "spike"
    assert [FLAG_NAMES[flag] for flag in flags] == expected.tolist()


def test_a_fleet_learns_in_running_time_and_is_tested_without_hindsight():
    habits, lives = replace(KINDS["Stops"]["falling signal, stops at zero"], life=1500), []
    for seed in range(6):
        life = simulate(habits, seed)
        plant, end = estimator_for(habits, life, Stages()).plant, float(ticks(habits, np.array(life.end)))
        lives.append(past_life([readings_of(habits, life)], end, plant.threshold, 3.6e9, plant))
        assert lives[-1].failed_at == pytest.approx(life.running.sum(), rel=0.06)
        assert lives[-1].readings.values.min() > 5
        assert lives[-1].as_read.failed_at == pytest.approx(life.end, rel=0.05)
        assert lives[-1].as_read.readings.values.min() < 1
    assert scores_of(backtest(MODELS["auto"](), lives, as_fleet=True, shares=(0.4, 0.6, 0.8))).accuracy > 0.75


@cache
def plain_score(*machine):
    """Of a machine with no habits. Many kinds have the same one."""
    return score(Habits(*machine), range(4), Stages())


@pytest.mark.slow
@pytest.mark.parametrize(("group", "name"), kinds("Stops", "Cycles", "Repairs"))
def test_a_habit_costs_little_accuracy_and_no_honesty(group, name):
    habits = KINDS[group][name]
    found = score(habits, range(4), Stages())
    best = plain_score(habits.new, habits.threshold, habits.noise, habits.step, habits.life, habits.calendar)
    assert found.accuracy > best.accuracy - 0.2
    assert found.coverage > 0.9 - 3 * np.sqrt(0.09 / 28)
    assert (found.called_healthy, found.called_failed) == (0, 0)
