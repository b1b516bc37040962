"""From the stress clock to a machine's own time, at its usual use or under a plan."""

from dataclasses import replace

import numpy as np

from engine.core.distribution import RulDistribution
from engine.core.exposure import Exposure
from engine.core.prediction import Prediction
from engine.core.series import Floats, Series
from engine.life.plant_rul import at_usual_duty
from engine.life.state import LifeState
from engine.load import doubt
from engine.load.findings import can_tell
from engine.load.future import Schedule, in_running_time, spent_at
from engine.load.outlook import Outlook
from engine.load.plan import Plan
from engine.load.stress import Stress
from engine.machine.machine import Machine
from engine.machine.state import MachineState
from engine.signals.plant.cycles import YEAR
from engine.signals.plant.load import sampled_exposure
from engine.signals.use import conditions_between, is_standing

AS_USUAL = Plan()


def stress_of(state: MachineState, life: LifeState) -> Stress | None:
    if state.health is not None:
        return state.health.model.stress
    return None if life.cleaning.load is None else life.cleaning.load.stress


def past_of(machine: Machine, state: MachineState, life: LifeState) -> Exposure:
    """The use up to the machine's latest reading, in units of RUL."""
    if state.use is None:
        return Exposure.steady(np.empty((1, 0)))
    pattern = life.cleaning.pattern
    exposure = sampled_exposure(*_use_so_far(state, life), None if pattern is None else pattern.stop)
    return exposure.in_units_of(machine.ticks_per_unit)


def pace_since_reading(state: MachineState, life: LifeState) -> float:
    """The stress clock's, from a signal's latest reading to the machine's."""
    stress = stress_of(state, life)
    if stress is None or stress.clock is None:
        return 1.0
    readings, use = _use_so_far(state, life)
    return (
        float(stress.clock.paces(*conditions_between(readings.times[-2:], use[-2:]))[0])
        if len(use) > 1
        else 1.0
    )


def in_time(
    machine: Machine, state: MachineState, life: LifeState, prediction: Prediction, plan: Plan
) -> Prediction:
    """`prediction.running_rul` is on the stress clock, and counts from the machine's latest reading."""
    left, stress = prediction.running_rul, stress_of(state, life)
    clock = None if stress is None else stress.clock
    has_clock = clock is not None and (state.health is None or state.health.model.is_clocked)
    if left is None or left.p_never >= 1 or left.median == 0 or not (has_clock or plan.steps):
        return prediction
    past, cleaning, year = past_of(machine, state, life), life.cleaning, None
    if machine.bare.calendar and state.now > (first := float(cleaning.sample.readings.times[0])):
        year = YEAR * past.length / (state.now - first)
    if not has_clock and not plan.names:
        stress = None
    elif not has_clock and clock is not None:
        left = left.scaled(float(clock.at_edges(past)[-1]) / past.length)
    outlook = Outlook.of(stress, past, left.quantile((1 - left.p_never) / 2), year)
    schedule = schedule_of(machine, plan, cleaning.duty)
    running_rul, rul, warnings = under(machine, left, stress, past, outlook, schedule)
    if all(step.duty is None for step in plan.steps) and (schedule.duties == cleaning.duty).all():
        rul = at_usual_duty(running_rul, cleaning.pattern, machine.ticks_per_unit)
    if plan.names and cleaning.pattern is not None and cleaning.pattern.effects is not None:
        warnings += (
            "The plan changes only the pace. The threshold is still judged at the hardest usual conditions.",
        )
    notes = prediction.notes
    if stress is not None and has_clock:
        notes += (_note(machine, stress, len(outlook.starts) > 1),)
        if state.health is None and (new := doubt.outside_the_fleet(stress, past.usual)):
            names = " or ".join(machine.conditions[at] for at in new)
            warnings += (
                f"The fleet has not run at this {names}, so the answer is an extrapolation, and wider.",
            )
    return replace(
        prediction, rul=rul, running_rul=running_rul, warnings=prediction.warnings + warnings, notes=notes
    )


def schedule_of(machine: Machine, plan: Plan, duty: float) -> Schedule:
    schedule = Schedule.of(plan, machine.described, duty)
    if not plan.names:
        return schedule
    return replace(
        schedule, duties=np.where(is_standing(schedule.conditions, machine.conditions), 0.0, schedule.duties)
    )


def under(
    machine: Machine,
    left: RulDistribution,
    stress: Stress | None,
    past: Exposure,
    outlook: Outlook,
    schedule: Schedule,
) -> tuple[RulDistribution, RulDistribution, tuple[str, ...]]:
    """A time `left` on the stress clock in running time and in calendar time, and the plan's warnings."""
    if stress is not None:
        doubt.require_possible(stress, schedule.conditions)
    with np.errstate(all="ignore"):
        running_rul = in_running_time(left, machine.described, stress, past, outlook, schedule)
        rul = spent_at(running_rul, schedule.starts, schedule.duties)
    planned = schedule.conditions[schedule.duties > 0]
    return running_rul, rul, tuple(doubt.warnings_on(machine.described, stress, past, planned))


def _use_so_far(state: MachineState, life: LifeState) -> tuple[Series, Floats]:
    """The signal's sample, held until the machine's latest reading."""
    assert state.use is not None
    sample = life.cleaning.sample
    if sample.use is None:
        return Series(np.array([state.now]), np.zeros(1)), state.use.latest[None]
    if not sample.readings.times[-1] < state.now == state.use.time:
        return sample.readings, sample.use
    held = Series(np.array([state.now]), sample.readings.values[-1:])
    return sample.readings.followed_by(held), np.vstack((sample.use, state.use.latest))


def _note(machine: Machine, stress: Stress, has_seasons: bool) -> str:
    positions = [at for at in stress.plain.positions if can_tell(stress, at)] or stress.plain.positions
    names = " and ".join(machine.conditions[at] for at in positions)
    source = "its own readings show" if stress.fleet is None else "its fleet shows"
    return (
        f"The pace of wear changes with {names}, as {source}. Unless a plan says otherwise, the RUL is at "
        f"the usual use{', with its seasons' * has_seasons}."
    )
