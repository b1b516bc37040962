"""A machine's RUL under a plan of use, and what is known of its conditions."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, stdtrit

from engine.core.distribution import RulDistribution
from engine.core.exposure import Exposure
from engine.core.prediction import Prediction
from engine.load.clock import LOG_LIFE
from engine.load.findings import Finding, LifeCurve, finding_of, life_curve
from engine.load.outlook import Outlook
from engine.load.plan import Plan
from engine.load.stress import Stress
from engine.machine import future
from engine.machine.fleet import FleetLife, followed_in_fleet, main_signal, traces_in
from engine.machine.limits import first_failure
from engine.machine.machine import Machine
from engine.machine.predicting import part_of, predict
from engine.machine.state import MachinePrior, MachineState

_PROBITS = np.linspace(-3.5, 3.5, 29)
# In deviations. With two or three lives, Student's tails reach further than any life could.
_FURTHEST = 12.0


def what_if(machine: Machine, state: MachineState, plan: Plan) -> Prediction:
    """Raises `ValueError` for a plan that does not suit the machine, as with an unknown condition."""
    _check(machine, plan)
    return predict(machine, state, plan)


def new_member(machine: Machine, prior: MachinePrior, plan: Plan) -> Prediction:
    """Its `rul` is the whole life of a new member, or None with a warning. Raises as `what_if` does."""
    _check(machine, plan)
    known = [each for each in prior.stresses if each is not None and each.fleet and each.fleet.has_lives]
    if not known:
        warning = "No life of this fleet has failed or clearly worn, so a new member's life is not known."
        return Prediction("warming_up", warnings=(warning,))
    running_ruls, ruls, warnings = zip(*(_life(machine, stress, plan) for stress in known), strict=True)
    running_rul, rul = (
        each[0] if len(each) == 1 else first_failure(each, range(len(each)))[0]
        for each in (running_ruls, ruls)
    )
    return Prediction(
        "healthy",
        rul=rul,
        warnings=tuple(dict.fromkeys(sentence for each in warnings for sentence in each)),
        running_rul=running_rul,
        notes=(
            "Unless the plan says otherwise, it runs all the time, and is used as the fleet's lives were.",
        ),
    )


def findings(machine: Machine, state: MachineState) -> tuple[Finding, ...]:
    """One for each of `machine.conditions`, with the range and the usual value that a plan is judged by."""
    leading = predict(machine, state).limited_by if len(machine.followed) > 1 else None
    life = part_of(machine, state, leading)[1]
    stress, own = future.stress_of(state, life), future.past_of(machine, state, life) if state.count else None
    return tuple(finding_of(at, each, stress, own) for at, each in enumerate(machine.described))


def life_curves(machine: Machine, prior: MachinePrior, lives: Sequence[FleetLife]) -> tuple[LifeCurve, ...]:
    """One for each of `machine.conditions`. `prior` is what was learned from `lives`."""
    signal = None if prior.health is not None else main_signal(machine, lives)
    stress = prior.stresses[0 if signal is None else list(followed_in_fleet(machine, lives)).index(signal)]
    traces = traces_in(machine, lives, signal)
    return tuple(life_curve(at, each, stress, traces) for at, each in enumerate(machine.described))


def _check(machine: Machine, plan: Plan) -> None:
    if unknown := [name for name in plan.names if name not in machine.conditions]:
        known = f"They are: {', '.join(machine.conditions)}" if machine.conditions else "There are none."
        raise ValueError(f"{unknown[0]!r} is not one of the conditions. {known}")


def _life(
    machine: Machine, stress: Stress, plan: Plan
) -> tuple[RulDistribution, RulDistribution, tuple[str, ...]]:
    assert stress.fleet is not None
    fit, unseen = stress.plain, stress.fleet.unseen
    scores = stdtrit(fit.freedom, ndtr(_PROBITS)) * fit.scatter
    scores = np.sign(_PROBITS) * np.hypot(scores, unseen * _PROBITS)
    reach = _FURTHEST * math.hypot(fit.scatter, unseen)
    left = RulDistribution.from_table(
        np.exp(fit.estimate[LOG_LIFE] + reach * np.tanh(scores / reach)), ndtr(_PROBITS), 0.0
    )
    unknown = Exposure.steady(np.full((1, len(machine.conditions)), np.nan))
    past, schedule = (
        replace(unknown, lows=stress.lows, highs=stress.highs),
        future.schedule_of(machine, plan, 1.0),
    )
    running_rul, rul, warnings = future.under(
        machine, left, stress, past, Outlook.of_new_member(stress), schedule
    )
    if unseen:
        warnings += ("No life has reached the threshold, so the last of the wear is extrapolated.",)
    return running_rul, rul, warnings
