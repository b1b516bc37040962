"""A machine's life as its fleet keeps it, and the prior that such lives give another machine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.past_life import PastLife
from engine.core.rows import Rows
from engine.core.series import Floats, Series
from engine.fleet.limit import failure_level
from engine.fleet.lives import LEAST_READINGS, past_life
from engine.fleet.prior import learn
from engine.fleet.stress import on_the_clock, traces_of
from engine.health.learning import learn_health
from engine.health.lives import MachineLife, shortened
from engine.life.estimator import Estimator
from engine.load.fleet import learn_from_lives
from engine.load.projection import Trace
from engine.machine.health import in_running_time, with_use
from engine.machine.machine import Machine, use_at
from engine.machine.state import MachinePrior
from engine.signals.plant.clocks import ClockCheck, checked, first_trusted
from engine.signals.plant.sample import Sample
from engine.signals.use import IDLE_TIME, Use, use_along


@dataclass(frozen=True, eq=False)
class FleetLife:
    signals: Mapping[str, PastLife]
    """Of those that the machine follows."""
    whole: MachineLife | None = None
    """Where it has no limits, and more than one name."""

    @property
    def failed(self) -> bool:
        return any(
            life is not None and life.failed_at is not None for life in (self.whole, *self.signals.values())
        )


def fleet_life(
    machine: Machine, rows: Rows, reported: float | None, ticks_per_unit: float = 1.0
) -> FleetLife | None:
    """`reported` is the time of a reported failure. None if there are too few readings to learn from."""
    if not len(rows):
        return None
    use = (
        use_along(Use.unknown(machine.conditions), rows, machine.conditions)[1]
        if machine.conditions
        else None
    )
    names, signals = rows.present(), {}
    only = names[0] if len(names) == 1 and names[0] not in machine.conditions else None
    for name, estimator in machine.following(only).items():
        readings, plant = [rows.signal(name)], estimator.plant
        # With several limits, a failure is a signal's own only if that signal reached its threshold.
        if len(machine.followed) > 1 and reported is not None:
            readings = [readings[0][readings[0].times <= reported]]
        own = reported if len(machine.followed) == 1 else None
        if life := past_life(readings, own, plant.threshold, ticks_per_unit, plant, use_at(rows, name, use)):
            signals[name] = life
    whole = None
    if not machine.has_limits and only is None:
        whole = _whole(machine, rows, use, reported, ticks_per_unit)
    return FleetLife(signals, whole) if signals or whole else None


def _whole(
    machine: Machine, rows: Rows, use: Floats | None, reported: float | None, ticks_per_unit: float
) -> MachineLife | None:
    times, calendar = Series(rows.times, rows.times), machine.bare.calendar
    trusted = checked(ClockCheck(), times, calendar)[1]
    trusted = trusted[first_trusted(Sample().extended(trusted, 0), calendar) :]
    lived = np.isin(rows.times, trusted.times) & (rows.times <= (np.inf if reported is None else reported))
    running = in_running_time(with_use(rows, use, machine.conditions)[lived])
    if len(running) < LEAST_READINGS:
        return None
    origin, idle = float(running.times[0]), 0.0 if use is None else float(use[lived][-1, IDLE_TIME])
    names = running.present()
    from_zero = Rows((running.times - origin) / ticks_per_unit, names, running.columns(names))
    failed_at = None if reported is None else (reported - idle - origin) / ticks_per_unit
    return MachineLife(shortened(from_zero, machine.conditions), failed_at)


def only_signal(lives: Sequence[FleetLife]) -> str | None:
    """The one name that the failed lives have, if they show a level at which it fails."""
    failed = [life for life in lives if life.failed]
    names = {name for life in failed for name in life.signals}
    if len(names) != 1 or any(life.whole is not None for life in failed):
        return None
    return None if failure_level(lives_of(failed, name := names.pop())) is None else name


def lives_of(lives: Sequence[FleetLife], signal: str) -> list[PastLife]:
    return [life.signals[signal] for life in lives if signal in life.signals]


def whole_lives(machine: Machine, lives: Sequence[FleetLife]) -> list[MachineLife]:
    """Those that health is learned from. None where the machine has a level to reach, or none has failed."""
    if machine.has_limits or only_signal(lives) is not None:
        return []
    whole = [each for life in lives if (each := _as_whole(life)) is not None]
    return whole if any(life.failed_at is not None for life in whole) else []


def _as_whole(life: FleetLife) -> MachineLife | None:
    if life.whole is not None or len(life.signals) != 1:
        return life.whole
    [(name, own)] = life.signals.items()
    return MachineLife(Rows.of(own.readings, name), own.failed_at)


def followed_in_fleet(machine: Machine, lives: Sequence[FleetLife]) -> dict[str, Estimator]:
    """The signals that a machine follows once it has learned from these lives."""
    return machine.following(only_signal(lives))


def learn_machine(machine: Machine, lives: Sequence[FleetLife], version: int = 0) -> MachinePrior:
    whole = whole_lives(machine, lives)
    if whole and (health := learn_health(whole, machine.conditions, machine.laws)) is not None:
        stress = health.stress or learn_from_lives(traces_in(machine, lives, None), machine.described)
        return MachinePrior(version, (None,), health, (stress,))
    priors, stresses = [], []
    for name in followed_in_fleet(machine, lives):
        own, stress = (
            lives_of(lives, name),
            learn_from_lives(traces_in(machine, lives, name), machine.described),
        )
        if stress is not None and stress.clock is not None:
            own = [on_the_clock(life, machine.conditions, stress.clock) for life in own]
        priors.append(learn(machine.model, own, version, signal=name, has_threshold=machine.has_limits))
        stresses.append(stress)
    return MachinePrior(version, tuple(priors), None, tuple(stresses))


def traces_in(machine: Machine, lives: Sequence[FleetLife], signal: str | None) -> list[Trace]:
    """As the stress is learned from them: of a signal, or with None, of whole machines."""
    if signal is None:
        return [life.trace(machine.conditions) for life in whole_lives(machine, lives)]
    return traces_of(lives_of(lives, signal), machine.conditions)


def ranked_signals(
    machine: Machine, prior: MachinePrior | None, lives: Sequence[FleetLife]
) -> dict[str, float]:
    """Each signal's share in learned health, or else of the failures. The most telling come first."""
    if prior is not None and prior.health is not None:
        shares = dict(zip(prior.health.signals, prior.health.importance.tolist(), strict=True))
    else:
        failures = _failures_by_signal(machine, lives)
        shares = {name: count / max(sum(failures.values()), 1) for name, count in failures.items()}
    return dict(sorted(shares.items(), key=lambda each: -each[1]))


def main_signal(machine: Machine, lives: Sequence[FleetLife]) -> str:
    """Of those that the machine follows, the one by which most lives failed."""
    return next(iter(ranked_signals(machine, None, lives)))


def _failures_by_signal(machine: Machine, lives: Sequence[FleetLife]) -> dict[str, int]:
    return {
        name: sum(life.failed_at is not None for life in lives_of(lives, name))
        for name in followed_in_fleet(machine, lives)
    }
