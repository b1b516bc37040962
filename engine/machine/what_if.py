"""A machine's RUL under a plan of use, and what is known of its conditions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from engine.core.distribution import RulDistribution
from engine.core.prediction import Prediction
from engine.load.findings import Finding, LifeCurve
from engine.load.plan import Plan
from engine.machine.fleet import FleetLife
from engine.machine.machine import Machine
from engine.machine.predicting import predict
from engine.machine.state import MachinePrior, MachineState


def what_if(machine: Machine, state: MachineState, plan: Plan) -> Prediction:
    """Raises `ValueError` for a plan that does not suit the machine, such as one with an unknown condition."""
    if unknown := [name for name in plan.names if name not in machine.conditions]:
        raise ValueError(f"{unknown[0]!r} is not one of the conditions")
    usual = predict(machine, state)
    if usual.running_rul is None or usual.status == "failed" or not plan.steps:
        return usual
    starts, duties = [0.0], [state.lives[0].cleaning.duty]
    for step in plan.steps:
        starts.append(step.start)
        duties.append(duties[-1] if step.duty is None else step.duty)
    times = usual.running_rul.grid(50)[0] * np.exp(40 * ndtr(np.linspace(-4, 0, 400)))
    run = np.clip(times[:, None] - starts, 0, np.diff(starts, append=np.inf)) @ duties
    warnings = tuple(f"The data cannot tell how {name} changes the pace of wear." for name in plan.names)
    rul = RulDistribution.from_table(times, usual.running_rul.cdf(run))
    return replace(usual, rul=rul, warnings=usual.warnings + warnings)


def new_member(machine: Machine, prior: MachinePrior, plan: Plan) -> Prediction:
    """Its `rul` is the whole life of a new member, or None with a warning. Raises as `what_if` does."""
    return what_if(machine, machine.begin(prior), plan)


def findings(machine: Machine, state: MachineState) -> tuple[Finding, ...]:
    """One for each of `machine.conditions`, with the range and the usual value that a plan is judged by."""
    return tuple(
        Finding(name, machine.laws.get(name), False, None, "", None, None, None, (), "The data cannot tell.")
        for name in machine.conditions
    )


def life_curves(machine: Machine, prior: MachinePrior, lives: Sequence[FleetLife]) -> tuple[LifeCurve, ...]:
    """One for each of `machine.conditions`. `prior` is what was learned from `lives`."""
    none = np.empty(0)
    return tuple(
        LifeCurve(each, none, none, (), none, none, none, none)
        for each in findings(machine, machine.begin(prior))
    )
