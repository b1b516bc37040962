"""Learn the stress clock from a fleet's lives, failed or not."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.series import evenly
from engine.load.analogs import Analogs
from engine.load.clock import LOG_LIFE, Clock
from engine.load.laws import Condition
from engine.load.learning import FLEET_ODDS, Evidence, learn_stress, ranges_of
from engine.load.lengths import Lengths
from engine.load.projection import Trace, lengths_of, with_head_start
from engine.load.slopes import Slopes
from engine.load.stress import FleetUse, Stress

# More lives than these would cost more than they add: in all, and of those whose own slopes are read.
_MOST_LIVES, _MOST_SLOPES = 300, 12

_log = logging.getLogger(__name__)


def learn_from_lives(traces: Sequence[Trace], conditions: Sequence[Condition]) -> Stress | None:
    """With no conditions, it holds the law of the lives' lengths alone. None if the lives show nothing."""
    traces = [each for each in traces if each.length > 0]
    try:
        with np.errstate(all="ignore"):
            return (
                _learned([traces[at] for at in evenly(len(traces), _MOST_LIVES)], conditions)
                if traces
                else None
            )
    except (ArithmeticError, ValueError):
        # The fleet's members must settle even when their conditions defeat the fit.
        _log.exception("The pace of wear cannot be learned from this fleet")
        return None


def _learned(traces: Sequence[Trace], conditions: Sequence[Condition]) -> Stress | None:
    traces = with_head_start(traces)
    seen, slopes = [each.exposure for each in traces], _slopes_of(traces)
    # Where use changes within lives, the shape that survivors are projected along depends on the clock.
    rounds = 2 if slopes and not all(each.failed for each in traces) else 1
    clock: Clock | None = None
    for _ in range(rounds):
        lengths, unseen = lengths_of(traces, clock)
        has_lives = any(each.kind != "at least" for each in lengths)
        if not has_lives and not slopes:
            return None
        stress = learn_stress(
            Evidence(Lengths(lengths) if has_lives else None, slopes), conditions, seen, FLEET_ODDS
        )
        if (clock := stress.clock) is None:
            break
    factors = np.zeros((len(seen), len(conditions)))
    for row, life in zip(factors, seen if clock else (), strict=False):
        row += np.log(life.spans @ np.exp(stress.plain.factors(life.means, life.sds)) / life.length)
    apart = factors - factors.mean(axis=0)
    typical = math.exp(stress.plain.estimate[LOG_LIFE])
    analogs = Analogs.learn(seen, clock, typical) if clock and has_lives else None
    return replace(
        stress, fleet=FleetUse(factors.mean(axis=0), apart.T @ apart / len(seen), analogs, has_lives, unseen)
    )


def _slopes_of(traces: Sequence[Trace]) -> list[Slopes]:
    lows, highs = ranges_of([each.exposure for each in traces])
    changing = [each for each in traces if (each.exposure.highs > each.exposure.lows).any()]
    wears = ((changing[at].wear(), changing[at].exposure) for at in evenly(len(changing), 4 * _MOST_SLOPES))
    found = [each for wear, use in wears if wear is not None and (each := Slopes.of(wear, use, highs - lows))]
    return [found[at] for at in evenly(len(found), _MOST_SLOPES)]
