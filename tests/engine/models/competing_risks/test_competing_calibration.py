"""Coverage and shock finding with default settings. Run as a script, it prints the manual's table."""

from collections import Counter

import numpy as np
import pytest

from engine import metrics
from engine.core.series import Series
from engine.life.estimator import Estimator
from engine.models.competing_risks import CompetingRisks
from engine.models.wiener import Wiener

STEPS = 2000


def life(generator, shares):
    """True levels, readings, each step's jump and the noise. Shocks do a share of the damage in `shares`."""
    length, share = generator.uniform(60, 160), generator.uniform(*shares)
    shocks = np.exp(generator.uniform(np.log(3), np.log(20)))
    noise = (share / shocks or 0.05) / generator.uniform(4, 15)
    counts = generator.poisson(shocks / length, STEPS)
    jumps = share / shocks * generator.normal(counts, np.sqrt(counts) * generator.uniform(0, 0.3))
    wear = generator.normal((1 - share) / length, noise * np.exp(generator.uniform(-1.5, 0.3)), STEPS)
    levels = np.append(0.0, np.cumsum(wear + jumps))
    return levels, generator.normal(levels, noise), np.append(0.0, jumps), noise


def study(paths, shares):
    """Coverage and interval score at 60% of life by method, and counts of shocks."""
    generator, truths, tally = np.random.default_rng(0), [], Counter()
    intervals = {"settled": [], "unrefitted": [], "wiener": []}
    while len(truths) < paths:
        levels, values, jumps, noise = life(generator, shares)
        failed = int(np.argmax(levels >= 1))
        if (now := int(0.6 * failed)) < 2:
            continue
        truths.append(failed - 0.5 - now)
        for name, found in intervals.items():
            estimator = Estimator(1.0, Wiener() if name == "wiener" else CompetingRisks())
            readings = Series(np.arange(now + 1.0), values[: now + 1])
            state = estimator.advance(estimator.begin(), readings, lambda name=name: name != "unrefitted")
            rul = estimator.predict(state).rul
            found.append(rul.interval(0.9) if rul else (np.inf, np.inf))
            if name == "settled":
                listed = {int(shock.time) for shock in estimator.shocks_found(state)}
                large = set(np.flatnonzero(jumps[: now + 1] >= 5 * noise).tolist())
                false = sum(int(jumps[step] == 0) for step in listed)
                tally.update(large=len(large), found=len(large & listed), listed=len(listed), false=false)
    judges = (metrics.coverage, metrics.interval_score)
    return {
        name: [judge(truths, *np.transpose(each)) for judge in judges] for name, each in intervals.items()
    }, tally


@pytest.mark.usefixtures("shared_cleaning")
def test_intervals_are_honest_and_large_shocks_are_found():
    scores, shocks = study(300, (0.2, 0.7))
    for name in ("settled", "unrefitted"):
        assert 0.85 <= scores[name][0] <= 0.95
        assert scores[name][1] <= scores["wiener"][1]
    assert shocks["found"] > 0.9 * shocks["large"]
    assert shocks["false"] < 0.1 * shocks["listed"]


if __name__ == "__main__":
    for shares in ((0.0, 0.0), (0.2, 0.7), (0.7, 0.95)):
        scores, shocks = study(300, shares)
        print(
            shares,
            *(f"{name} {held:.0%}, {score:.2f};" for name, (held, score) in scores.items()),
            dict(shocks),
        )
