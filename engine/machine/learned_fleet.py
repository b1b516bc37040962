"""Learn a fleet from a table of lives, for `Tracker`."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.core import clock
from engine.core.frame import Direction
from engine.core.prediction import Prediction
from engine.core.rows import Rows
from engine.load.findings import Finding
from engine.load.plan import Plan, Steps
from engine.machine import frames
from engine.machine.arguments import Arguments, Signals
from engine.machine.fleet import fleet_life, learn_machine, ranked_signals
from engine.machine.machine import Machine
from engine.machine.state import MachinePrior
from engine.machine.what_if import life_curves, new_member
from engine.models.choice import ModelChoice


@dataclass(frozen=True, eq=False)
class LearnedFleet:
    """What `learn_fleet` found. Any number of trackers can share it."""

    lives: int
    failures: int
    signals: dict[str, float]
    """The most telling first: each one's share in learned health, or with thresholds, of the failures."""
    conditions: dict[str, Finding]
    """What the lives show of how each changes the pace of wear."""
    _prior: MachinePrior = field(repr=False)
    _arguments: Arguments = field(repr=False)
    _kind: frames.TimeKind = field(repr=False)
    _columns: tuple[str, str] = field(repr=False)
    """The names of those of the asset and the time."""

    def what_if(self, plan: Steps = ()) -> Prediction:
        """Its `rul` is the life of a new member, under a plan as `Tracker.what_if` takes it."""
        return new_member(self._arguments.machine(self._kind), self._prior, Plan.of(plan))

    def _for_member(self, own: Arguments) -> Arguments:
        """A member may move a threshold, but what was learned must still apply."""
        merged = own.over(self._arguments)
        mine, its = (_learned_under(each.machine(self._kind)) for each in (merged, self._arguments))
        if differing := [setting for setting in mine if mine[setting] != its[setting]]:
            raise ValueError(f"the fleet was learned with other {differing[0]}; give yours to learn_fleet")
        return merged


def learn_fleet(
    frame: Any,
    *,
    asset: str = "asset",
    time: str = "time",
    failed: bool | Collection[Any] = False,
    conditions: Collection[str] | None = None,
    signals: Signals | None = None,
    threshold: float | None = None,
    direction: Direction | None = None,
    model: ModelChoice | None = None,
    time_unit: clock.TimeUnit | None = None,
    detect: Mapping[str, bool] | None = None,
) -> LearnedFleet:
    """Learn from a data frame or dict of columns, in which each asset is one life.

    `failed` lists the assets that failed at their last reading, or is True for all. So has a life failed that
    reaches a threshold. The rest are survivors. Every other column is a signal, unless it is in `conditions`.
    """
    arguments = Arguments(threshold, model, direction, time_unit, None, None, detect, signals, conditions)
    if asset not in frames.names_of(frame):
        raise ValueError(f"there is no column {asset!r}; say with asset= which one names the assets")
    ticks, kind = frames.ticks_of(frames.times_of(frame, time))
    machine, table = arguments.machine(kind), frames.table_of(ticks, frame, (asset, time))
    needed = {*machine.conditions, *(machine.followed if machine.has_limits else ())}
    if missing := needed - set(table.names):
        raise ValueError(f"there is no column {min(missing)!r} for the threshold or condition of that name")
    recorded = dict(_by_asset(table, frame[asset]))
    ended, lives = _ended(failed, recorded), []
    for name, rows in recorded.items():
        reported = float(rows.times[-1]) if name in ended and len(rows) else None
        if life := fleet_life(machine, rows, reported, machine.ticks_per_unit):
            lives.append(life)
    failures = sum(life.failed for life in lives)
    if not lives:
        raise ValueError("no asset has enough readings to learn from")
    if not failures and not machine.has_limits:
        raise ValueError("no life has failed; say which did with failed=, or give thresholds")
    prior = learn_machine(machine, lives)
    ranking = ranked_signals(machine, prior, lives)
    found = {each.finding.condition: each.finding for each in life_curves(machine, prior, lives)}
    return LearnedFleet(len(lives), failures, ranking, found, prior, arguments, kind, (asset, time))


def _by_asset(table: Rows, assets: Any) -> Iterator[tuple[Any, Rows]]:
    names, positions = np.atleast_1d(np.asarray(assets, object)).tolist(), dict[Any, list[int]]()
    if len(names) != len(table):
        raise ValueError(f"assets and times must be of one length, not {len(names)} and {len(table)}")
    for position, name in enumerate(names):
        positions.setdefault(name, []).append(position)
    for name, own in positions.items():
        if name is None or str(name) in ("nan", "<NA>"):
            raise ValueError(f"row {own[0]} has no asset")
        try:
            yield name, frames.in_order(table[np.array(own, np.intp)])
        except ValueError as error:
            raise ValueError(f"asset {name!r}: {error}") from None


def _ended(failed: bool | Collection[Any], assets: Collection[Any]) -> set[Any]:
    if isinstance(failed, bool | np.bool_):
        return set(assets) if failed else set()
    # A mask would pass for the assets 0 and 1, and a dict for all its keys.
    if isinstance(failed, str | Mapping) or any(isinstance(each, bool | np.bool_) for each in failed):
        raise ValueError("failed must be True, or a list of the assets that failed")
    if unknown := [each for each in failed if each not in assets]:
        raise ValueError(f"failed names {unknown[0]!r}, which is no asset of the frame")
    return set(failed)


def _learned_under(machine: Machine) -> dict[str, object]:
    return {
        "signals with thresholds": list(machine.followed) if machine.has_limits else [],
        "conditions": machine.conditions,
        "laws": dict(machine.laws),
        "model settings": machine.model,
        "units of time": machine.ticks_per_unit,
    }
