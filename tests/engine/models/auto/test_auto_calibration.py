"""What `auto` promises: honest intervals that a fleet sharpens."""

import numpy as np
import pytest

from benchmarks.accuracy import models, protocol, simulated
from engine.core.model import Units
from engine.core.past_life import PastLife
from engine.core.series import Series
from engine.core.threshold import Threshold
from engine.fleet.lives import past_life
from engine.fleet.prior import learn
from engine.life.estimator import Estimator
from engine.models.auto import Auto


def predict(readings, lives=()):
    estimator = Estimator(1.0, Auto())
    return estimator.predict(
        estimator.advance(estimator.begin(learn(Auto(), lives) if lives else None), readings)
    )


def line(length, until=np.inf):
    times = np.arange(min(length, until))
    return PastLife(Series(times, times / length), length if length <= until else None, 1.0)


@pytest.fixture(scope="module")
def real_sets(datasets):
    return protocol.load(datasets)


@pytest.mark.parametrize(("mode", "accuracy", "interval"), [("cold", 0.6, 2.85), ("fleet", 0.77, 1.45)])
def test_it_is_sharp_in_the_middle_of_real_lives_and_honest_at_every_stage(
    real_sets, mode, accuracy, interval
):
    found = [models.auto_trials(data, mode) for data in real_sets]
    early, middle, late = (models.StageScore.of(found, stage) for stage in protocol.STAGES)
    assert middle.accuracy >= accuracy
    assert middle.interval <= interval
    assert all(0.85 <= stage.coverage <= 0.95 for stage in (early, middle, late))
    assert all(stage.failed_before <= 0.09 for stage in (early, middle, late))


@pytest.mark.parametrize("size", [1, 2])
def test_one_or_two_real_lives_help(real_sets, size):
    generator, ratios = np.random.default_rng(0), []
    for data in real_sets:
        taught = [protocol.fleet(data, Auto(), 16, size=size, generator=generator) for _ in range(2)]
        alone = protocol.score(protocol.cold(data, Auto(), 16))
        ratios.append(protocol.mean(map(protocol.score, taught)).interval / alone.interval)
    assert np.mean(ratios) < 0.9
    assert max(ratios) < 1.25


@pytest.mark.parametrize("size", [1, 2])
def test_one_or_two_simulated_lives_help(size):
    for data in simulated.unfamiliar(24):
        taught = protocol.fleet(data, Auto(), size=size, generator=np.random.default_rng(0))
        assert protocol.score(taught).interval < 1.1 * protocol.score(protocol.cold(data, Auto())).interval


@pytest.mark.parametrize("case", simulated.LINES)
def test_straight_lines_are_nearly_as_sharp_as_the_true_model(case):
    ours, exact = simulated.against_true_model(Auto(), simulated.LINES[case], fleets=6, tested=25)
    # A life's seven predictions err together, so the standard error counts lives.
    assert [ours.coverage, exact.coverage] == pytest.approx([0.9, 0.9], abs=3 * np.sqrt(0.09 / 150))
    assert exact.interval < ours.interval < 1.25 * exact.interval


def test_survivors_remove_the_bias_toward_short_lives():
    generator = np.random.default_rng(0)

    def life(until):
        length = generator.lognormal(np.log(100), 0.35)
        times = np.arange(min(length, until))
        values = (times / length) ** 2 + generator.normal(0, 0.03, len(times))
        return PastLife(Series(times, values), length if length <= until else None, 1.0)

    lives, tested = [life(100) for _ in range(60)], [life(np.inf) for _ in range(60)]

    def bias(history):
        estimator, fleet_prior = Estimator(1.0, Auto()), learn(Auto(), history)
        states = [estimator.advance(estimator.begin(fleet_prior), each.readings[:26]) for each in tested]
        medians = np.array([estimator.predict(state).rul.median for state in states])
        return np.mean(np.log(medians / [each.failed_at - 25 for each in tested]))

    without = bias([each for each in lives if each.failed_at])
    assert without < -0.15
    assert abs(bias(lives)) < abs(without) / 2


@pytest.mark.parametrize("slope", [0.0, -0.001])
def test_a_quiet_signal_that_is_flat_or_improving_may_never_fail(slope):
    times, generator = np.arange(200.0), np.random.default_rng(0)
    chances = [
        predict(Series(times, slope * times + generator.normal(0, 0.002, 200))).rul.p_never for _ in range(20)
    ]
    assert np.median(chances) > 0.5


@pytest.mark.parametrize("count", [20, 170, 1500])
@pytest.mark.parametrize("noise", [0.005, 0.05])
def test_a_healthy_asset_stays_calm_at_any_age(count, noise):
    times, generator = np.arange(float(count)), np.random.default_rng(0)
    risks = [predict(Series(times, generator.normal(0, noise, count))).rul.cdf(count / 2) for _ in range(20)]
    assert np.mean(risks) < 0.03


@pytest.mark.parametrize("lived", [0.15, 0.4, 0.9])
def test_very_many_readings_do_not_pass_for_old_age(lived):
    generator, answers = np.random.default_rng(0), []
    for length in (2000, 8000, 300_000):
        times = np.arange(1.0, lived * length)
        readings = Series(times, times / length + generator.normal(0, 0.02, len(times)))
        state = Auto().update(Auto().start(Units(1.0, 1.0)), readings)
        answers.append(Auto().predict(state, 1.0).scaled(1 / length))
    assert all(each.quantile(0.05) < 1 - lived < each.quantile(0.95) for each in answers)
    # Earlier, steady wear cannot be told from the calm before a late onset, and only the interval holds.
    if lived > 1 / 3:
        assert answers[2].median == pytest.approx(1 - lived, rel=0.3)


def test_a_fleet_teaches_a_unit_that_is_read_more_often_than_its_lives_were_kept():
    generator = np.random.default_rng(0)

    def readings(length):
        times = np.arange(length)
        return Series(
            times, 0.1 * times / length + 0.9 * (times / length) ** 12 + generator.normal(0, 0.02, len(times))
        )

    lengths = generator.lognormal(np.log(6000), 0.2, 32)
    lives = [past_life([readings(length)], length, Threshold(1.0)) for length in lengths[:20]]
    estimator, fleet_prior, errors = Estimator(1.0, Auto()), learn(Auto(), lives), []
    for length in lengths[20:]:
        own = readings(length)[: int(0.6 * length)]
        state = estimator.advance(estimator.begin(fleet_prior), own)
        errors.append(np.log(estimator.predict(state).rul.median / (0.4 * length)))
    assert abs(np.mean(errors)) < 3 * np.std(errors) / np.sqrt(len(errors))
    in_pieces = estimator.advance(estimator.advance(estimator.begin(fleet_prior), own[:7]), own[7:1001])
    assert estimator.save(estimator.advance(in_pieces, own[1001:])) == estimator.save(state)


def test_the_parameters_say_what_it_estimates():
    readings = line(100.0).readings[:60]
    alone = predict(readings).parameters
    assert alone["trend"] == pytest.approx(0.01, rel=0.1)
    assert max(alone["shape_weights"], key=alone["shape_weights"].get) == "steady"
    assert sum(alone["shape_weights"].values()) == pytest.approx(1, abs=0.003)
    assert (alone["fleet_lives"], alone["fleet_weight"]) == (0, 0)
    one, five = (predict(readings, [line(90.0 + 5 * n) for n in range(size)]).parameters for size in (1, 5))
    assert (one["fleet_lives"], five["fleet_lives"]) == (1, 5)
    assert 0.5 < one["fleet_weight"] < 0.9 < five["fleet_weight"] < 1


def test_a_small_fleet_counts_less_where_the_unit_contradicts_it():
    times = np.arange(100.0)
    sudden = [PastLife(Series(times, times / 100), 100.0, 2.0)] * 2
    gradual = [PastLife(Series(times, times / 100), 200.0, 2.0)] * 2
    estimator = Estimator(2.0, Auto())
    weights = [
        estimator.predict(estimator.advance(estimator.begin(learn(Auto(), lives)), sudden[0].readings[:90]))
        for lives in (sudden, gradual)
    ]
    assert weights[0].parameters["fleet_weight"] < weights[1].parameters["fleet_weight"] - 0.05
