"""The shared checks, run over every built-in model with no exemptions, and what more is asked of those."""

import numpy as np
import pytest

from engine.core.series import Series
from engine.evaluation import checks
from engine.life.estimator import Estimator
from engine.life.state import LifeState
from engine.models import MODELS

VARIANTS = [{"kind": "wiener", "shape": shape} for shape in ("power", "exponential")] + [
    {"kind": "wiener", "shape": shape, "estimation": estimation}
    for shape, estimation in (("linear", "em"), ("power", "mle"), ("power", "heuristic"), ("linear", "bayes"))
]
SETTINGS = [{"kind": kind} for kind in MODELS] + VARIANTS
SLOW = (
    checks.units_do_not_matter,
    checks.a_flat_or_improving_signal_gives_no_short_rul,
    checks.the_state_stays_small_over_a_long_constant_history,
    checks.a_fleet_teaches_it_and_does_not_mislead_an_unlike_unit,
)


@pytest.fixture(params=SETTINGS, ids=lambda settings: "-".join(settings.values()))
def model(request):
    return MODELS[request.param["kind"]](**request.param)


@pytest.mark.parametrize(
    "check", [pytest.param(each, marks=[pytest.mark.slow] if each in SLOW else []) for each in checks.CHECKS]
)
def test_it_passes(model, check):
    check(model)


@pytest.mark.parametrize("kind", MODELS)
def test_it_learns_from_a_fleet(kind):
    assert checks.learns(MODELS[kind]())


def test_it_follows_a_straight_line(model):
    """A user's model may assume a curve, so the shared checks ask only for finite answers here."""
    assert 5 < checks.predicted(model, Series(np.arange(11.0), np.arange(11.0)), 20).rul.median < 15
    for readings in checks.uneven_ramps():
        # A model that is told to allow for no sensor noise sees great diffusion here, hence the wide bound.
        assert checks.predicted(model, readings).rul.quantile(0.05) < 2 * readings.times[-1]


def test_what_is_kept_of_a_long_history_for_cleaning_is_small_too():
    estimator = Estimator(1.0, MODELS["wiener"]())
    state = estimator.advance(estimator.begin(), Series(np.arange(10_000.0), np.zeros(10_000)))
    assert len(estimator.save(LifeState(cleaning=state.cleaning))) < 18_000
