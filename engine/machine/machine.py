"""The estimator of a whole machine. An asset with one signal is its simplest case."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from engine.core import codec
from engine.core.model import Model
from engine.core.rows import VALUE, Rows
from engine.core.series import Floats, Series
from engine.life.estimator import Estimator
from engine.load.laws import Condition, Law
from engine.machine import health
from engine.machine.state import Health, Latest, MachinePrior, MachineState
from engine.signals.plant.cleaning import Cleaning, cleaned
from engine.signals.plant.clocks import ClockCheck, checked
from engine.signals.plant.settings import Stages
from engine.signals.use import Use, use_along

MACHINE_STATE_VERSION = 2
"""Raise it when the layout or the meaning of a machine's state or of learned health changes."""

_NO_STAGES = Stages(stops=False, cycles=False, levels=False, repairs=False, effects=False)


@dataclass(frozen=True, eq=False)
class Machine:
    """Holds no state. It fails at the first of its limits, or with none, as its fleet has learned."""

    bare: Estimator
    """That of the signal `value`, with or without a threshold."""
    named: Mapping[str, Estimator]
    """Those of the other signals that have one. All share the model, the clock and the events."""
    conditions: tuple[str, ...] = ()
    unlimited: Mapping[str, Estimator] = field(default_factory=dict)
    """Those of the other signals that have no threshold, but a direction or a stop rule."""
    laws: Mapping[str, Law] = field(default_factory=dict)
    """Of the conditions for which the user has named one. The evidence chooses for the rest."""

    @classmethod
    def of(
        cls,
        shared: Estimator,
        signals: Mapping[str, Estimator],
        conditions: Iterable[str],
        laws: Mapping[str, Law] | None = None,
    ) -> Self:
        """`signals` has `value` among them, and `shared` is that of a signal with no settings."""
        others = {name: each for name, each in signals.items() if name != VALUE and each != shared}
        names = tuple(sorted(set(conditions)))
        return cls(
            signals[VALUE],
            {name: each for name, each in others.items() if each.threshold is not None},
            names,
            {name: each for name, each in others.items() if each.threshold is None},
            {name: laws[name] for name in names if laws and name in laws},
        )

    @cached_property
    def followed(self) -> dict[str, Estimator]:
        """The signals that have a state of their own, in alphabetical order."""
        bare = {VALUE: self.bare} if self.bare.threshold is not None or not self.named else {}
        followed = dict(sorted({**self.named, **bare}.items()))
        if not self.conditions:
            return followed
        return {name: replace(each, conditions=self.described) for name, each in followed.items()}

    @cached_property
    def described(self) -> tuple[Condition, ...]:
        return tuple(Condition(name, self.laws.get(name)) for name in self.conditions)

    def following(self, only: str | None) -> dict[str, Estimator]:
        """`followed`, where there may be no limits and a fleet that has `only` one signal."""
        return (
            self.followed if only is None or self.has_limits else {only: self.unlimited.get(only, self.bare)}
        )

    def followed_in(self, state: MachineState) -> dict[str, Estimator]:
        """The signals of `state.signals`."""
        prior = state.signals[0].fleet_prior
        return self.followed if prior is None or prior.limit is None else self.following(prior.limit.signal)

    @property
    def has_limits(self) -> bool:
        return bool(self.named) or self.bare.threshold is not None

    @cached_property
    def of_index(self) -> Estimator:
        """Follows a learned health index, which is clean already."""
        model = self.model.model_copy(update={"screening": False})
        return Estimator(
            1.0, model, "up", self.ticks_per_unit, stages=_NO_STAGES, calendar=self.bare.calendar
        )

    @property
    def model(self) -> Model[Any]:
        return self.bare.model

    @property
    def ticks_per_unit(self) -> float:
        return self.bare.ticks_per_unit

    def begin(self, prior: MachinePrior | None = None) -> MachineState:
        priors = prior.signals if prior is not None else (None,) * len(self.followed)
        learned = None if prior is None else prior.health
        # A member's state holds the stress only where a signal's own clock may run by it.
        stresses = prior.stresses if prior and self.conditions and not learned else (None,) * len(priors)
        return MachineState(
            tuple(
                each.begin(own, stress)
                for each, own, stress in zip(self.followed.values(), priors, stresses, strict=True)
            ),
            version=None if prior is None else prior.version,
            use=Use.unknown(self.conditions) if self.conditions else None,
            health=None if learned is None else Health(learned, learned.start(), self.of_index.begin()),
        )

    def advance(
        self, state: MachineState, rows: Rows, may_refit: Callable[[], bool] = lambda: True
    ) -> MachineState:
        """Take in rows later than the state's. Once `may_refit` declines a refit, it is unsettled."""
        if not len(rows):
            return state
        count, use, changes = state.count + len(rows), None, dict[str, Any]()
        if state.use is not None:
            changes["use"], use = use_along(state.use, rows, self.conditions)
        if state.health is not None:
            check, trusted = self._checked(state.clock_check, rows)
            changes["health"] = health.advanced(
                self.of_index, state.health, rows, use, trusted, self.conditions, may_refit
            )
        else:
            changes["signals"] = tuple(
                estimator.advance(life, rows.signal(name), may_refit, use_at(rows, name, use))
                for (name, estimator), life in zip(
                    self.followed_in(state).items(), state.signals, strict=True
                )
            )
            # A signal that came in every row has just checked these very times.
            first = changes["signals"][0]
            check = (
                first.cleaning.clock_check
                if first.count == count
                else self._checked(state.clock_check, rows)[0]
            )
        if others := self._others_in(rows, state):
            changes["others"] = (state.others or Latest((), np.empty(0))).after(rows, others)
        return state.but(count=count, last_time=float(rows.times[-1]), clock_check=check, **changes)

    def skip(self, state: MachineState, count: int) -> MachineState:
        """Count rows without filtering them, for a quick answer that is settled later."""
        signals = tuple(self.bare.skip(life, count) for life in state.signals)
        learned = state.health and replace(state.health, index=self.of_index.skip(state.health.index, count))
        return state.but(count=state.count + count, signals=signals, health=learned, whole=False)

    def cleanings(self, state: MachineState, rows: Rows) -> dict[str, Cleaning]:
        """By signal, the plant stages' state once they alone have taken these later rows."""
        if state.health is not None:
            return {}
        use = use_along(state.use, rows, self.conditions)[1] if state.use is not None and len(rows) else None
        found = {}
        for (name, estimator), life in zip(self.followed_in(state).items(), state.signals, strict=True):
            later, plant = rows.signal(name), estimator.plant_for(life)
            found[name] = (
                cleaned(life.cleaning, later, plant, use_at(rows, name, use)).cleaning
                if len(later)
                else life.cleaning
            )
        return found

    def rows_until_refit(self, state: MachineState) -> int | None:
        """At least so many rows come before a scheduled refit."""
        dues = [due - life.count for life in state.lives if (due := self.bare.next_refit(life)) is not None]
        return min(dues, default=None)

    def save(self, state: MachineState) -> bytes:
        return codec.encode(state, self.fingerprint)

    def load(self, data: bytes) -> MachineState:
        """Raises `UnreadableStateError` unless `data` was saved, whole, under these settings."""
        return codec.decode(data, self.fingerprint, MachineState, self.model.state_type)

    @cached_property
    def fingerprint(self) -> str:
        """Differs between machines whose states can differ."""
        unlimited = {} if self.has_limits else self.unlimited
        signals = [(name, each.fingerprint) for name, each in sorted({**unlimited, **self.followed}.items())]
        described = ascii((MACHINE_STATE_VERSION, signals, self.conditions, sorted(self.laws.items())))
        return hashlib.blake2b(described.encode(), digest_size=12).hexdigest()

    def _checked(self, before: ClockCheck, rows: Rows) -> tuple[ClockCheck, Floats]:
        """Also gives the times that can now be trusted."""
        if not self.model.screening:
            return before, rows.times
        check, passed = checked(before, Series(rows.times, np.zeros(len(rows))), self.bare.calendar)
        return check, passed.times

    def _others_in(self, rows: Rows, state: MachineState) -> tuple[str, ...]:
        known = self.conditions if state.health is not None else (*self.conditions, *self.followed_in(state))
        if len(rows.names) == 1 and rows.names[0] in known:
            return ()
        return tuple(name for name in rows.present() if name not in known)


def use_at(rows: Rows, name: str, use: Floats | None) -> Floats | None:
    """At the readings of `rows.signal(name)`."""
    return None if use is None else use[~np.isnan(rows.column(name))]
