import numpy as np
import pytest
from scipy import stats

from engine import RulDistribution
from engine.core.past_life import PastLife
from engine.core.series import Series
from engine.decisions.replacement import advise, policy_costs
from engine.models import MODELS


def law_of(frozen, p_never=0.0):
    return RulDistribution.from_cdf(lambda times: (1 - p_never) * frozen.cdf(times), frozen.median(), p_never)


@pytest.mark.parametrize(("age", "failure_cost"), [(10, 3), (100, 10), (1000, 20)])
@pytest.mark.parametrize(
    "frozen", [stats.gamma(8, scale=11), stats.lognorm(0.4, scale=50)], ids=["gamma", "lognormal"]
)
def test_the_advice_agrees_with_simulating_the_policy(frozen, age, failure_cost):
    lives = frozen.rvs(400_000, np.random.default_rng(0))

    def simulated(wait):
        return np.where(lives > wait, 1, failure_cost).mean() / (age + np.minimum(lives, wait)).mean()

    advice = advise(law_of(frozen), age, 1, failure_cost)
    assert advice.cost_rate == pytest.approx(simulated(advice.replace_in), rel=0.005)
    assert advice.cost_rate == pytest.approx(min(map(simulated, np.linspace(0, 150, 76))), rel=0.005)
    assert advice.run_to_failure_rate == pytest.approx(simulated(np.inf), rel=0.005)
    assert advice.p_fail_before == pytest.approx(frozen.cdf(advice.replace_in), abs=1e-4)


@pytest.mark.parametrize(
    ("rul", "age", "failure_cost"),
    [
        (law_of(stats.expon(scale=100)), 1, 10),
        (law_of(stats.gamma(20)), 50, 1),
        (RulDistribution.never(), 50, 10),
    ],
    ids=["no ageing", "failure costs no more", "never fails"],
)
def test_running_to_failure_can_be_best(rul, age, failure_cost):
    assert advise(rul, age, 1, failure_cost).replace_in is None


def test_a_small_chance_of_never_failing_does_not_cancel_the_advice():
    sure, nearly = (advise(law_of(stats.gamma(20), never), 50, 1, 10) for never in (0.0, 0.01))
    assert nearly.replace_in == pytest.approx(sure.replace_in, rel=0.02)


def test_policy_costs_on_ramps_of_known_length():
    lengths = np.array([40.5, 60.5, 100.5, 160.5])
    lives = [PastLife(Series(np.arange(end), np.arange(end) / end), end, 1.0) for end in lengths.tolist()]
    costs = policy_costs(MODELS["wiener"](), lives, 1, 10, as_fleet=False)
    assert costs.run_to_failure == pytest.approx(40 / lengths.sum())
    assert (costs.best_age, costs.fixed_age) == pytest.approx((40.5, 1 / 40.5))
    assert (costs.failures, costs.advice) == (0, pytest.approx(4 / lengths.sum(), rel=0.02))


def test_a_steady_machine_that_is_read_often_is_not_scrapped_while_young():
    generator, times = np.random.default_rng(0), np.arange(3000.0)
    lives = [
        PastLife(Series(times, times / 3000 + generator.normal(0, 0.02, 3000)), 3000.0, 1.0) for _ in range(3)
    ]
    assert policy_costs(MODELS["auto"](), lives, 1, 20, as_fleet=False).advice * 3000 < 1.5
