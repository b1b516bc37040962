"""Predict from a file's readings with no database, by the same steps as the service."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

import numpy as np

from app.errors import InvalidError
from app.formats.batch import Batch, Readings
from app.formats.scalars import TimeKind, parse_time, quoted
from app.formats.tables.cells.kinds import kind_of
from app.formats.tables.layout import Layout
from app.services.common.reports import PredictionReport
from app.services.common.settings import AssetSettings, Limit, described_by, machine_of
from app.services.readings.deduplication import OnConflict, deduplicate
from app.services.readings.flags import Flagged, flagged_rows
from app.services.readings.receipts import Receipt, Tally
from app.services.state.asset_state import AssetState
from app.services.state.lives import current_life
from app.services.state.unstored import unstored_asset
from engine.core.clock import MICROSECONDS
from engine.core.rows import VALUE, Rows
from engine.machine.state import MachinePrior
from engine.signals.screen.rules import FLAG_NAMES, GOOD
from engine.signals.screen.screen import Screen
from engine.signals.use import Use

_READINGS_AT_ONCE = 4096


@dataclass(frozen=True, slots=True)
class Recording:
    """Each asset's one life, as the service would have stored it."""

    lives: dict[str, Rows]
    layout: Layout
    receipt: Receipt
    as_numbers: dict[str, Rows] = field(default_factory=dict)
    """The same lives with numbers for times, where those only seem to be Unix times."""
    ended: frozenset[str] = frozenset()
    """The assets that are said to have failed at their last reading."""

    @property
    def time_kind(self) -> TimeKind:
        return self.layout.time_kind

    def failed_at(self, name: str) -> float | None:
        return float(self.lives[name].times[-1]) if name in self.ended else None

    def ending_in_failure(self, running: Sequence[str]) -> "Recording":
        """Except for the assets that match a shell-style pattern in `running`."""
        ended = set(self.lives)
        for pattern in running:
            matched = {name for name in self.lives if name == pattern or fnmatchcase(name, pattern)}
            # After a slip of spelling, running machines would be taken for failures.
            if not matched:
                example = quoted(next(iter(self.lives)))
                raise InvalidError(f"`running` {quoted(pattern)} matches no asset. One is named {example}.")
            ended -= matched
        return replace(self, ended=frozenset(ended))

    def suited_to(self, settings: AssetSettings, as_of: str | None = None) -> "Recording":
        """With numbers for what seem to be Unix times, if the options speak of numbers."""
        numeric = not settings.fits("timestamp") or (as_of is not None and kind_of(as_of) == "number")
        if not (self.as_numbers and numeric):
            return self
        notes = (*self.layout.notes, "They are taken as numbers here, to suit the options.")
        layout = replace(self.layout, time_kind="number", notes=notes)
        return Recording(self.as_numbers, layout, self.receipt, ended=self.ended)

    def until(self, as_of: str) -> "Recording":
        try:
            kind, time = parse_time(as_of, "as_of")
        except ValueError as error:
            raise InvalidError(str(error), field="as_of") from None
        if kind != self.time_kind:
            message = f"`as_of` is a {kind}, but the file's times are {self.time_kind}s. Give one of those."
            raise InvalidError(message, field="as_of")
        lives = {name: life[life.times <= time] for name, life in self.lives.items()}
        ended = frozenset(name for name in self.ended if self.lives[name].times[-1] <= time)
        return Recording(lives, self.layout, self.receipt, ended=ended)


def record(batches: Iterable[Batch], layout: Layout, on_conflict: OnConflict) -> Recording:
    tally, pieces = Tally(), defaultdict[str, list[Readings]](list)
    numbered = defaultdict[str, list[Readings]](list)
    for batch in batches:
        tally.skipped += batch.skipped
        tally.reject(batch.rejected)
        for name, rows in batch.readings.items():
            pieces[name].append(rows)
        for name, rows in batch.as_numbers.items():
            numbered[name].append(rows)
    lives = _lives(pieces, on_conflict, tally)
    receipt = tally.receipt(layout)
    if not lives:
        first = f" Row {receipt.rejected[0].index}: {receipt.rejected[0].reason}" if receipt.rejected else ""
        raise InvalidError(f"No row has both a time and a value. Check the columns.{first}")
    return Recording(lives, layout, receipt, _lives(numbered, on_conflict, Tally()))


def _lives(pieces: dict[str, list[Readings]], on_conflict: OnConflict, tally: Tally) -> dict[str, Rows]:
    lives = {}
    for name in list(pieces):
        sent = Readings.joined(pieces.pop(name))
        names = sent.table().present()
        lives[name] = deduplicate(
            sent, Rows(np.empty(0), names, np.empty((0, len(names)))), on_conflict, tally
        )
    return lives


def fitted_to(settings: AssetSettings, layout: Layout) -> AssetSettings:
    """With the table's signals and conditions, and its time column's unit where the settings give none."""
    if layout.signals:
        settings = _with_signals(settings, layout)
    settings.require_laws_of(settings.conditions)
    if not settings.fits(layout.time_kind):
        raise InvalidError("The file's times are timestamps, so `time_unit` must be s, min, h or d.")
    if layout.time_kind == "timestamp" or layout.time_unit is None:
        return settings
    if settings.time_unit is None:
        return settings.model_copy(update={"time_unit": layout.time_unit})
    if settings.time_unit != layout.time_unit and {settings.time_unit, layout.time_unit} <= set(MICROSECONDS):
        raise InvalidError(
            f"The file's times are numbers in {layout.time_unit}. `time_unit` would relabel them as "
            f"{settings.time_unit} without converting them. Leave it out."
        )
    return settings


def _with_signals(settings: AssetSettings, layout: Layout) -> AssetSettings:
    """A threshold, direction or stop rule that names no signal is that of the only one."""
    given = {setting: getattr(settings, setting) for setting in settings.model_fields_set}
    given |= described_by(layout).model_dump(exclude_unset=True)
    unnamed = [setting for setting in Limit.model_fields if setting in given]
    only = VALUE if VALUE in layout.signals else layout.signals[0]
    is_unclear = bool(unnamed) and len(layout.signals) > 1 and only != VALUE
    if is_unclear or (settings.has_threshold and only in layout.thresholds):
        raise InvalidError(
            f"`{unnamed[0]}` does not say which signal it is for. "
            "Leave it out, and give each its threshold, as in `signal=COLUMN=7.1`."
        )
    if unnamed and only != VALUE:
        own = given.setdefault("signals", {}).setdefault(only, {})
        own |= {setting: given.pop(setting) for setting in unnamed}
    return AssetSettings(**given)


def follow(
    name: str,
    recording: Recording,
    settings: AssetSettings,
    prior: MachinePrior | None = None,
    on_readings: Callable[[int], object] = lambda _: None,
) -> AssetState:
    """The settled state after the whole life. `on_readings` is told how many more have been taken in."""
    asset = unstored_asset(name, settings, recording.time_kind, recording.failed_at(name))
    machine, life = machine_of(asset), recording.lives[name]
    state = machine.begin(prior)
    for start in range(0, len(life), _READINGS_AT_ONCE):
        state = machine.advance(state, life[start : start + _READINGS_AT_ONCE])
        on_readings(state.count - start)
    return AssetState(asset, current_life(asset), state)


def flags_of(asset_state: AssetState, life: Rows) -> dict[str, Flagged]:
    """For each signal that has a model of its own, why each reading is kept from it, if it is."""
    machine, state = machine_of(asset_state.asset), asset_state.state
    use = Use.unknown(machine.conditions) if machine.conditions else None
    return {
        name: flagged_rows(machine, name, own.cleaning, life, len(life), Screen(), use)[2]
        for name, own in zip(machine.followed_in(state), state.signals, strict=True)
        if own.count
    }


def set_aside(flagged: Mapping[str, Flagged]) -> Counter[str]:
    """By flag, how many rows have it on any of their signals."""
    rows: set[tuple[float, int]] = set()
    for each in flagged.values():
        kept_out = each.flags != GOOD
        rows.update(zip(each.readings.times[kept_out].tolist(), each.flags[kept_out].tolist(), strict=True))
    return Counter(str(FLAG_NAMES[flag]) for _, flag in sorted(rows))


def urgency(report: PredictionReport) -> tuple[bool, float, str]:
    """Sorts failed assets first, and then by the early end of the interval."""
    lower = None if report.rul is None else report.rul.lower
    return report.status != "failed", math.inf if lower is None else lower, report.asset
