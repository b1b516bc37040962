from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.machines.scoring import follow, learned, score
from benchmarks.machines.simulated import CONDITIONS, NAMES, Fleet
from engine.core import codec
from engine.core.rows import Rows
from engine.health.conditions import Conditions, learn_shift
from engine.health.learning import learn_health
from engine.health.lifetimes import Lifetimes
from engine.health.lives import MOST_ROWS, MachineLife, shortened
from engine.numerics.quantiles import CHANCES, LOWER, UPPER


def with_names(lives, names):
    return [replace(life, rows=Rows(life.rows.times, names, life.rows.columns(names))) for life in lives]


def test_nothing_is_learned_without_a_failure():
    assert learn_health([], ()) is None
    assert learn_health([replace(life, failed_at=None) for life in Fleet().lives(5, 1)], CONDITIONS) is None


@pytest.mark.parametrize(
    "lives",
    [
        Fleet().lives(1, 1),
        with_names(Fleet().lives(8, 1), ("serial", "speed")),
        [MachineLife(Rows.empty(), 100.0 + each) for each in range(5)],
        [replace(life, rows=life.rows[:1]) for life in Fleet().lives(8, 1)],
        Fleet(telling=0).lives(25, 1),
    ],
    ids=["one life", "constant", "no readings", "one reading", "no sign"],
)
def test_with_nothing_to_go_by_it_falls_back_on_lifetimes(lives):
    model = learned(lives, CONDITIONS)
    found = model.predict(model.update(model.start(), lives[0].rows[:1])[0])
    assert found.rul.median == pytest.approx(np.median([life.failed_at for life in lives]), rel=0.25)
    assert not model.importance.any()
    assert not any(found.weights.values())
    assert "rests on the fleet's lifetimes" in found.warnings[0]


def test_the_order_of_names_changes_no_bit():
    lives = Fleet().lives(5, 1)
    first, second = learned(lives, CONDITIONS), learned(with_names(lives, NAMES[::-1]), CONDITIONS[::-1])
    assert codec.encode(first, "") == codec.encode(second, "")
    assert "leans on" in first.predict(first.start()).warnings[0]


def test_one_signal_with_no_conditions_is_enough():
    def alone(lives):
        return [
            MachineLife(
                Rows(life.rows.times, ("value",), life.rows.values[:, :1] / life.rows.columns(("speed",))),
                life.failed_at,
            )
            for life in lives
        ]

    model, new = learned(alone(Fleet().lives(15, 1)), ()), alone(Fleet().lives(30, 2))
    by_signal, by_age = (
        follow(each, new, "value")["late"] for each in (model, replace(model, predictor=None))
    )
    assert model.importance.tolist() == [1.0]
    assert score(by_signal).interval < 0.5 * score(by_age).interval


@pytest.mark.slow
def test_a_crowd_of_useless_copied_and_broken_sensors_does_no_harm():
    random = np.random.default_rng(0)

    def crowded(life):
        rows = life.rows
        junk = random.normal(size=(len(rows), 200))
        junk[:, :50] = junk[:, :50].cumsum(axis=0)
        values = np.column_stack((rows.values, junk, rows.column("temperature")[:, None].repeat(48, axis=1)))
        values[random.random(values.shape) < 0.01] = -999.0
        values[:, 6:8] = rows.columns(CONDITIONS)
        return replace(
            life, rows=Rows(rows.times, (*NAMES, *(f"extra {each}" for each in range(248))), values)
        )

    lives, new = Fleet(impellers=0.4).lives(20, 1), Fleet(impellers=0.4).lives(40, 2)
    model = learned([crowded(life) for life in lives], CONDITIONS)
    messy = score(follow(model, map(crowded, new), "flow")["middle"])
    clean = score(follow(learned(lives, CONDITIONS), new, "flow")["middle"])
    assert messy.accuracy > clean.accuracy - 0.1
    assert len(codec.encode(model, "")) < 64_000


@pytest.mark.slow
def test_survivors_do_not_bias_it_short():
    lives, new = Fleet(watched_for=250).lives(80, 1), Fleet().lives(30, 2)
    failed = [life for life in lives if life.failed_at]
    # So few fail that the truth is uncertain. The reference is what these lives themselves imply.
    seen = stats.CensoredData.right_censored(
        [life.length for life in lives], [life not in failed for life in lives]
    )
    reference = stats.weibull_min(*stats.weibull_min.fit(seen, floc=0)).median()

    def bias(history):
        model = learned(history, CONDITIONS)
        young = [model.predict(model.update(model.start(), life.rows[:21])[0]).rul.median for life in new]
        return np.log((20 + np.median(young)) / reference)

    assert bias(failed) < -0.15 < bias(lives) < 0.15


def test_lifetimes_given_age_match_a_censored_log_normal():
    random, truth = np.random.default_rng(0), stats.lognorm(0.4)
    ends, watched = truth.rvs(4000, random), random.uniform(0.2, 2, 4000)
    found = Lifetimes.learn(np.minimum(ends, watched), ends <= watched).quantiles(np.array([0.0, 1.2]))
    for age, law in zip((0.0, 1.2), found, strict=True):
        exact = truth.isf(truth.sf(age) * (1 - CHANCES)) - age
        assert np.exp(law[LOWER : UPPER + 1]) == pytest.approx(exact[LOWER : UPPER + 1], rel=0.08)


def test_a_curved_effect_of_a_condition_is_told_from_wear_and_from_outliers():
    random = np.random.default_rng(0)
    load, lives = random.uniform(0, 1, (3000, 1)), np.arange(3000) // 300
    effect = 10 * load[:, 0] ** 2
    values = effect + np.arange(3000) % 300 / 100 + lives + random.normal(0, 0.1, 3000)
    values[::97] = 500
    terms = Conditions.learn(("load",), load).terms(load)
    assert np.std(terms @ learn_shift(terms, values, lives) - effect) < 0.05


def test_a_shortened_life_keeps_its_ends_its_slow_signals_and_its_conditions():
    times = np.arange(50_000.0)
    values = np.column_stack(
        (times, np.where(times % 997 == 5, times, np.nan), np.where(times % 100 == 0, times, np.nan))
    )
    rows = Rows(times, ("fast", "slow", "load"), values)
    short = shortened(rows, ("load",))
    assert MOST_ROWS // 2 < len(short) <= MOST_ROWS
    assert short.times[[0, -1]].tolist() == [0, 49_999]
    assert np.array_equal(short.signal("slow").times, rows.signal("slow").times)
    assert np.array_equal(short.column("load"), short.times // 100 * 100)
    assert shortened(short, ("load",)) is short


@pytest.mark.slow
def test_what_is_learned_from_shortened_lives_holds_on_full_ones():
    fleet = Fleet(pace=40)
    model = learned(fleet.lives(20, 1), CONDITIONS)
    middle = follow(model, fleet.lives(30, 2), "flow")["middle"]
    assert abs(np.median([np.log(rul.median / truth) for truth, rul in middle])) < 0.15
    assert score(middle).coverage > 0.9 - 3 * np.sqrt(0.09 / 30)
