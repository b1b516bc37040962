"""What the lives in a file teach about the others."""

from collections.abc import Callable
from dataclasses import dataclass, field

from app.errors import InvalidError
from app.services.common.settings import AssetSettings
from app.services.offline.predict import Recording, follow
from app.services.state.asset_state import AssetState
from engine.evaluation.backtest import FOLDS
from engine.fleet.lives import LEAST_READINGS
from engine.load.findings import Finding
from engine.machine.fleet import FleetLife, fleet_life, learn_machine, ranked_signals
from engine.machine.machine import Machine
from engine.machine.state import MachinePrior
from engine.machine.what_if import findings


@dataclass(frozen=True)
class FileFleet:
    machine: Machine
    lives: dict[str, FleetLife]
    """Those that teach."""
    prior: MachinePrior
    """From all of them, for an asset that is not among them."""
    _by_fold: dict[int, MachinePrior | None] = field(default_factory=dict)

    @property
    def ranking(self) -> dict[str, float]:
        return ranked_signals(self.machine, self.prior, [*self.lives.values()])

    @property
    def findings(self) -> tuple[Finding, ...]:
        return findings(self.machine, self.machine.begin(self.prior))

    def without(self, name: str) -> MachinePrior | None:
        """From the lives outside this one's fold, so that it never teaches itself."""
        fold = list(self.lives).index(name) % FOLDS
        if fold not in self._by_fold:
            others = [life for at, life in enumerate(self.lives.values()) if at % FOLDS != fold]
            self._by_fold[fold] = learn_machine(self.machine, others) if others else None
        return self._by_fold[fold]


def fleet_lives(recording: Recording, machine: Machine) -> dict[str, FleetLife]:
    """Of the assets that have enough readings to learn from."""
    return {
        name: life
        for name, rows in recording.lives.items()
        if (life := fleet_life(machine, rows, recording.failed_at(name), machine.ticks_per_unit))
    }


def fleet_in(recording: Recording, settings: AssetSettings) -> FileFleet | None:
    """None if no life can teach, or there is no other to teach."""
    machine = settings.machine(recording.time_kind)
    if machine.has_limits and len(recording.lives) == 1:
        return None
    # An accelerated test may have no failure at low stress, so there the running lives are the evidence.
    all_teach = machine.has_limits and bool(machine.conditions)
    lives = {name: life for name, life in fleet_lives(recording, machine).items() if life.failed or all_teach}
    if not lives and not machine.has_limits:
        raise InvalidError(
            f"With no threshold, failure is learned from ended lives of {LEAST_READINGS} readings or more, "
            "and there are none. Check `running` and `as_of`, or give a threshold."
        )
    return FileFleet(machine, lives, learn_machine(machine, [*lives.values()])) if lives else None


def follow_in_fleet(
    name: str,
    recording: Recording,
    settings: AssetSettings,
    fleet: FileFleet | None,
    on_readings: Callable[[int], object],
) -> AssetState:
    """An asset's settled state, with what the other lives teach. A failed one needs no teaching."""
    if fleet is not None and name not in fleet.lives:
        return follow(name, recording, settings, fleet.prior, on_readings)
    if fleet is not None and not fleet.lives[name].failed:
        return follow(name, recording, settings, fleet.without(name), on_readings)
    alone = follow(name, recording, settings, None, on_readings)
    if fleet is None or alone.prediction.status == "failed":
        return alone
    # It reached a threshold once, and has come back.
    prior = fleet.without(name)
    return alone if prior is None else follow(name, recording, settings, prior)
