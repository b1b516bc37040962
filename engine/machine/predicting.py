"""Turn a machine's state into its prediction, with each signal's part."""

import math
from dataclasses import replace

import numpy as np

from engine.core.distribution import RulDistribution
from engine.core.model import Level
from engine.core.prediction import Prediction, SignalPrediction, Status
from engine.core.rows import VALUE
from engine.core.series import Floats, Series
from engine.life import onset
from engine.life.estimator import Estimator
from engine.life.plant_rul import at_usual_duty, widened
from engine.life.state import LifeState
from engine.life.warnings import STAMPED_AHEAD
from engine.load.plan import Plan
from engine.machine import future
from engine.machine.limits import first_failure, grouped
from engine.machine.machine import Machine
from engine.machine.state import Health, MachineState
from engine.signals.plant.effects import new_conditions
from engine.signals.plant.notes import notes_on
from engine.signals.use import IDLE_TIME, STANDS, conditions_in

# The further spread of log RUL under a condition that has not been seen.
_DOUBT_IF_NEW = 0.4
# A signal is lost once it has been silent for so many of its longest recent steps.
_SILENT_STEPS = 5.0
_BY_URGENCY: tuple[Status, ...] = ("failed", "degrading", "healthy", "warming_up")


def predict(machine: Machine, state: MachineState, plan: Plan = future.AS_USUAL) -> Prediction:
    if state.health is not None:
        prediction = _by_health(machine, state, state.health, plan)
    else:
        pairs = zip(machine.followed_in(state).items(), state.signals, strict=True)
        prediction = _by_limits(
            machine,
            state,
            {name: _of_signal(machine, state, each, life, plan) for (name, each), life in pairs},
        )
    if state.use is not None and (state.use.latest[IDLE_TIME] or state.use.latest[STANDS]):
        prediction = replace(prediction, running=not state.use.latest[STANDS])
    if len(state.clock_check.held) and not any(STAMPED_AHEAD in each for each in prediction.warnings):
        prediction = replace(prediction, warnings=(*prediction.warnings, STAMPED_AHEAD))
    return prediction


def part_of(machine: Machine, state: MachineState, name: str | None) -> tuple[Estimator, LifeState]:
    """A signal's estimator and state. None is the health index, or else the first signal."""
    if state.health is not None:
        return machine.of_index, state.health.index
    followed = machine.followed_in(state)
    position = 0 if name is None else list(followed).index(name)
    return list(followed.values())[position], state.signals[position]


def forecast(
    machine: Machine,
    state: MachineState,
    prediction: Prediction,
    name: str | None,
    ahead: Floats,
    probabilities: Floats,
) -> Floats | None:
    """Quantiles of a signal's level or of the health index, (probabilities, ahead)."""
    estimator, life = part_of(machine, state, name)
    if state.health is not None and prediction.rul is not None:
        return _index_forecast(estimator, life, prediction.rul, ahead, probabilities)
    lag = _running_lag(machine, state, life) * future.pace_since_reading(state, life)
    ahead = ahead * _pace_ahead(machine, state, estimator, life, lag)
    return estimator.forecast(life, ahead + lag / life.cleaning.duty, probabilities)


def _pace_ahead(
    machine: Machine, state: MachineState, estimator: Estimator, life: LifeState, lag: float
) -> float:
    """The stress clock's, so that the bands reach the threshold when the RUL says."""
    load = life.cleaning.load
    if load is None or load.clock is None:
        return 1.0
    on_clock = estimator.predict(life).running_rul
    in_time = _of_signal(machine, state, estimator, life, future.AS_USUAL).running_rul
    if on_clock is None or in_time is None or not 0 < in_time.median < math.inf:
        return load.pace
    return on_clock.after(lag).median / in_time.median


def _index_forecast(
    estimator: Estimator, life: LifeState, rul: RulDistribution, ahead: Floats, probabilities: Floats
) -> Floats | None:
    """The index's own model gives the path's shape. Each quantile takes it at the pace that the RUL says."""
    own = estimator.predict(life).rul
    arrivals = [rul.quantile(1 - chance) for chance in probabilities.tolist()]
    if own is None or not all(0 < each < math.inf for each in (own.median, *arrivals)):
        return None
    paths = [estimator.forecast(life, ahead * own.median / each, np.array([0.5])) for each in arrivals]
    return np.sort(np.concatenate([each for each in paths if each is not None]), axis=0)


def _running_lag(machine: Machine, state: MachineState, life: LifeState) -> float:
    """From a signal's latest reading to the machine's, in units of RUL."""
    if not life.count or state.now <= life.cleaning.now:
        return 0.0
    idle = 0.0 if state.use is None else float(state.use.latest[IDLE_TIME]) - life.cleaning.idle_time
    logged = state.use is not None and state.use.latest[IDLE_TIME] > 0
    elapsed = state.now - life.cleaning.now
    return max(elapsed - idle if logged else elapsed * life.cleaning.duty, 0.0) / machine.ticks_per_unit


def _of_signal(
    machine: Machine, state: MachineState, estimator: Estimator, life: LifeState, plan: Plan
) -> Prediction:
    """Its own prediction, counted from the machine's latest reading."""
    prediction = estimator.predict(life)
    rul, running_rul, warnings = prediction.rul, prediction.running_rul, prediction.warnings
    if rul is None or running_rul is None or prediction.status == "failed":
        return prediction
    if lag := _running_lag(machine, state, life):
        worn = lag * future.pace_since_reading(state, life)
        rul, running_rul = rul.after(worn / life.cleaning.duty), running_rul.after(worn)
        if (
            lag * machine.ticks_per_unit
            > _SILENT_STEPS * np.diff(life.cleaning.sample.readings.times[-9:]).max()
        ):
            warnings += (
                "Its readings have stopped coming, so its answer is carried forward from the last one.",
            )
    if new := _new_to_it(life):
        names = " and ".join(machine.conditions[position] for position in new)
        warnings += (f"The machine has not run at this {names} before, so the answer is wider.",)
        rul, running_rul = _doubted(rul), _doubted(running_rul)
    if lag or warnings is not prediction.warnings:
        prediction = replace(prediction, rul=rul, running_rul=running_rul, warnings=warnings)
    return future.in_time(machine, state, life, prediction, plan)


def _new_to_it(life: LifeState) -> list[int]:
    """The conditions whose latest value is unlike the machine's earlier ones, and unlike its fleet's."""
    use, load = life.cleaning.sample.use, life.cleaning.load
    if use is None:
        return []
    fleet, latest = None if load is None else load.of_fleet, conditions_in(use[-1:])[0]
    return [
        at
        for at in new_conditions(use)
        if fleet is None or not fleet.lows[at] <= latest[at] <= fleet.highs[at]
    ]


def _doubted(rul: RulDistribution) -> RulDistribution:
    return (
        rul
        if rul.p_never >= 1
        else widened(rul, 1.0, 0.0, _DOUBT_IF_NEW * rul.quantile((1 - rul.p_never) / 2))
    )


def _by_limits(machine: Machine, state: MachineState, own: dict[str, Prediction]) -> Prediction:
    followed = machine.followed_in(state)
    status = min((each.status for each in own.values()), key=_BY_URGENCY.index)
    answers = {
        name: each
        for name, each in own.items()
        if each.rul and (each.status == "failed") == (status == "failed")
    }
    weights = dict.fromkeys(answers, 1 / max(len(answers), 1))
    lead = next(iter(answers), max(own, key=lambda name: own[name].level is not None))
    rul, running_rul = own[lead].rul, own[lead].running_rul
    if len(answers) > 1 and status != "failed":
        lives = dict(zip(own, state.signals, strict=True))
        groups = grouped(
            [Series(lives[name].reading_times(), lives[name].history.kept.values) for name in answers]
        )
        rul, shares = first_failure([each.rul for each in answers.values() if each.rul], groups)
        weights = dict(zip(answers, shares.tolist(), strict=True))
        lead, running_rul = max(weights, key=weights.__getitem__), rul
        if any(each.running_rul is not each.rul for each in answers.values()):
            running_rul = first_failure(
                [each.running_rul for each in answers.values() if each.running_rul], groups
            )[0]
    signals = [
        SignalPrediction(name, each.level, _threshold(followed[name], each), each.rul, weights.get(name, 0.0))
        for name, each in own.items()
        if machine.has_limits or state.others is None or each.level is not None
    ]
    return replace(
        own[lead],
        status=status,
        rul=rul,
        running_rul=running_rul,
        threshold=_threshold(followed[lead], own[lead]),
        warnings=_gathered({name: each.warnings for name, each in own.items()}) + _unread(machine, state),
        notes=_gathered({name: each.notes for name, each in own.items()}),
        signals=(*signals, *_without_limits(state, {}, {})),
        limited_by=lead if signals else None,
    )


def _threshold(estimator: Estimator, prediction: Prediction) -> float | None:
    return (
        estimator.threshold
        if prediction.threshold is None and not estimator.relative
        else prediction.threshold
    )


def _gathered(by_signal: dict[str, tuple[str, ...]]) -> tuple[str, ...]:
    """Each sentence once, led by the signals that it is about."""
    if by_signal.keys() == {VALUE}:
        return by_signal[VALUE]
    about: dict[str, list[str]] = {}
    for name, sentences in by_signal.items():
        for sentence in sentences:
            about.setdefault(sentence, []).append(name)
    return tuple(f"{', '.join(names)}: {sentence}" for sentence, names in about.items())


def _unread(machine: Machine, state: MachineState) -> tuple[str, ...]:
    """A limit on a name that never comes, as after a slip of spelling, must not pass unseen."""
    unread = [name for name, life in zip(machine.followed, state.signals, strict=True) if not life.count]
    if not unread or not state.count or not machine.has_limits:
        return ()
    return (f"There is a threshold for {', '.join(unread)}, but no reading of that name yet.",)


def _without_limits(
    state: MachineState, levels: dict[str, Level], weights: dict[str, float]
) -> list[SignalPrediction]:
    latest = (
        {}
        if state.others is None
        else dict(zip(state.others.names, state.others.values.tolist(), strict=True))
    )
    return [
        SignalPrediction(name, levels.get(name) or Level(value, math.nan), None, None, weights.get(name, 0.0))
        for name, value in latest.items()
    ]


def _by_health(machine: Machine, state: MachineState, health: Health, plan: Plan) -> Prediction:
    if not health.index.count:
        return Prediction("warming_up", threshold=1.0, signals=tuple(_without_limits(state, {}, {})))
    learned, index = health.model.predict(health.state), health.index
    rising = index.frame is not None and onset.rising(machine.of_index, index)
    prediction = Prediction(
        "degrading" if rising else "healthy",
        learned.index,
        at_usual_duty(learned.rul, index.cleaning.pattern, machine.ticks_per_unit),
        {"fleet_lives": health.model.lives, "fleet_failures": health.model.failures},
        learned.warnings,
        1.0,
        running_rul=learned.rul.scaled(health.state.pace),
        notes=notes_on(index.cleaning, learned.index, machine.bare.calendar),
        signals=tuple(_without_limits(state, learned.levels, learned.weights)),
    )
    return future.in_time(machine, state, index, prediction, plan)
