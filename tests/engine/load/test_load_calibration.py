import numpy as np
import pytest

from benchmarks.load import resistors, simulated
from benchmarks.machines.scoring import score

FLEETS = 60


@pytest.fixture(scope="module")
def answers():
    """By fleet, of each kind in turn."""
    random, kinds, found = np.random.default_rng(0), list(simulated.KINDS.values()), []
    for number in range(FLEETS):
        kind = kinds[number % len(kinds)]
        fleet = kind.fleet(random)
        found.append(
            (simulated.new_members(kind, fleet, random, 200), simulated.in_service(kind, fleet, random))
        )
    return found


@pytest.mark.parametrize("plan", simulated.PLANS)
def test_the_interval_of_a_new_members_life_holds(answers, plan):
    scores = score([each for new, _ in answers for each in new[plan]])
    assert 0.85 <= scores.coverage <= 0.95
    assert scores.accuracy > 0.65


@pytest.mark.parametrize("plan", simulated.PLANS)
def test_the_interval_of_a_member_in_service_holds(answers, plan):
    own = [each for _, member in answers for each in member[plan]]
    assert score(own).coverage > 0.9 - 3 * np.sqrt(0.09 / len(own))
    assert score(own).accuracy > 0.75


def test_resistors_agree_with_a_mixed_effects_fit(datasets):
    frame = resistors.frame_of(datasets / "machines" / "carbon_resistors.csv")
    for ours, theirs in zip(resistors.by_rulstream(frame), resistors.by_mixed_effects(frame), strict=True):
        (value, lower, upper), (its_value, its_lower, its_upper) = np.log([ours, theirs])
        assert abs(value - its_value) < np.hypot(upper - lower, its_upper - its_lower) / 2
        assert upper - lower < 1.5 * (its_upper - its_lower)
