"""The lives that one version of a fleet has seen, as they are stored."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from app.services.common.immutable_cache import ImmutableCache
from app.store import fleets
from app.store.database import Transaction
from engine.core import codec
from engine.core.past_life import PastLife, PastUse
from engine.core.rows import VALUE, Rows
from engine.core.series import Floats, Series
from engine.health.lives import MachineLife
from engine.machine.fleet import FleetLife

# These two layouts are stored for good. A change needs a new tag, and a reader for the old one.
_TAG = "fleet lives 1"
_FOLDS, _MOST_ASSETS_WITHOUT_FOLDS = 10, 20


@dataclass(frozen=True, slots=True)
class StoredLife:
    """One life of a member, as a fleet version keeps it."""

    asset: str
    calendar: bool
    end: float
    """The time of the life's last reading."""
    life: FleetLife
    """In ticks."""


@dataclass(frozen=True, slots=True)
class LifeIndex:
    """Each stored life's asset, kind of time and end, in the order that the assets were created."""

    owners: NDArray[np.int64]
    calendar: NDArray[np.bool_]
    ends: Floats

    @classmethod
    def of(cls, entries: Sequence[StoredLife]) -> Self:
        return cls(
            np.array([_owner(entry.asset) for entry in entries], np.int64),
            np.array([entry.calendar for entry in entries], np.bool_),
            np.array([entry.end for entry in entries], np.float64),
        )

    def open_to(self, asset: str | None, life_start: float, calendar: bool) -> NDArray[np.bool_]:
        """The lives that may teach one life of an asset: never that life, nor a later one of the asset.

        In a large fleet a tenth of the assets are withheld together, so that they share one prior.
        """
        withheld = (self.owners == (0 if asset is None else _owner(asset))) & (self.ends > life_start)
        ranks = np.cumsum(np.diff(self.owners, prepend=0) != 0)
        if withheld.any() and ranks[-1] > _MOST_ASSETS_WITHOUT_FOLDS:
            withheld = ranks % _FOLDS == ranks[withheld][0] % _FOLDS
        allowed: NDArray[np.bool_] = ~withheld & (self.calendar == calendar)
        return allowed


@dataclass(frozen=True, slots=True)
class _Whole:
    position: int
    rows: Rows
    failed_at: float | None


@dataclass(frozen=True, slots=True)
class _Use:
    position: int
    use: PastUse


@dataclass(frozen=True, slots=True)
class _Lives:
    sizes: NDArray[np.int64]
    readings: Series
    failed_at: Floats
    thresholds: Floats
    as_read: "_Lives | None" = None
    """One for each life, empty where it has none. Release 0.1.0 did not write it, or what follows."""
    names: tuple[str, ...] = ()
    named: "tuple[_Lives, ...]" = ()
    """The same for each signal of those names. The fields above are of `value`."""
    wholes: tuple[_Whole, ...] = ()
    uses: tuple[_Use, ...] = ()
    """Of the lives that had conditions."""


def encode(entries: Sequence[StoredLife]) -> tuple[bytes, bytes]:
    """The life index and the lives."""
    lives = [entry.life for entry in entries]
    names = tuple(sorted({name for life in lives for name in life.signals} - {VALUE}))
    stored = replace(
        _of_signal(lives, VALUE),
        names=names,
        named=tuple(_of_signal(lives, name) for name in names),
        wholes=tuple(
            _Whole(at, life.whole.rows, life.whole.failed_at) for at, life in enumerate(lives) if life.whole
        ),
    )
    return codec.encode(LifeIndex.of(entries), _TAG), codec.encode(stored, _TAG)


def _of_signal(lives: Sequence[FleetLife], name: str) -> _Lives:
    nothing = PastLife(Series.empty(), None, None)
    own = [life.signals.get(name, nothing) for life in lives]
    return replace(_packed(own), as_read=_packed([life.as_read or nothing for life in own]))


def _packed(lives: Sequence[PastLife]) -> _Lives:
    return _Lives(
        np.array([len(life.readings) for life in lives], np.int64),
        Series.joined([life.readings for life in lives]),
        np.array([life.failed_at for life in lives], np.float64),
        np.array([life.threshold for life in lives], np.float64),
        uses=tuple(_Use(at, life.use) for at, life in enumerate(lives) if life.use),
    )


def index_of(transaction: Transaction, version_key: int) -> LifeIndex | None:
    """None if the version is gone."""

    def load() -> LifeIndex | None:
        data = fleets.version_part(transaction, version_key, "life_index")
        return None if data is None else codec.decode(data, _TAG, LifeIndex)

    return _indexes.get(version_key, load)


def lives_of(transaction: Transaction, version_key: int, ticks_per_unit: float) -> list[FleetLife] | None:
    """The same objects each time, so that a model may remember what it drew from them."""

    def load() -> list[FleetLife] | None:
        data = fleets.version_part(transaction, version_key, "lives")
        return None if data is None else decode_lives(data, ticks_per_unit)

    return _lives.get((version_key, ticks_per_unit), load)


def decode_lives(data: bytes, ticks_per_unit: float) -> list[FleetLife]:
    stored = codec.decode(data, _TAG, _Lives)
    signals = zip((VALUE, *stored.names), (stored, *stored.named), strict=True)
    by_name = {name: _with_raw(each, ticks_per_unit) for name, each in signals}
    wholes = {
        each.position: MachineLife(
            replace(each.rows, times=each.rows.times / ticks_per_unit),
            each.failed_at and each.failed_at / ticks_per_unit,
        )
        for each in stored.wholes
    }
    return [
        FleetLife(
            {name: lives[at] for name, lives in by_name.items() if len(lives[at].readings)}, wholes.get(at)
        )
        for at in range(len(stored.sizes))
    ]


def _with_raw(stored: _Lives, ticks_per_unit: float) -> list[PastLife]:
    lives = _unpacked(stored, ticks_per_unit)
    if stored.as_read is None:
        return lives
    pairs = zip(lives, _unpacked(stored.as_read, ticks_per_unit), strict=True)
    return [replace(life, as_read=raw) if len(raw.readings) else life for life, raw in pairs]


def _unpacked(stored: _Lives, ticks_per_unit: float) -> list[PastLife]:
    lives = []
    figures = zip(
        np.cumsum(stored.sizes),
        stored.sizes,
        stored.failed_at.tolist(),
        stored.thresholds.tolist(),
        strict=True,
    )
    for end, size, failed_at, threshold in figures:
        readings = stored.readings[end - size : end]
        lives.append(
            PastLife(
                Series(readings.times / ticks_per_unit, readings.values),
                None if math.isnan(failed_at) else failed_at / ticks_per_unit,
                None if math.isnan(threshold) else threshold,
            )
        )
    for each in stored.uses:
        use = replace(each.use, exposure=each.use.exposure.in_units_of(ticks_per_unit))
        lives[each.position] = replace(lives[each.position], use=use)
    return lives


def _owner(asset: str) -> int:
    """By name, so that an asset deleted and uploaded again still does not learn from itself."""
    return int.from_bytes(hashlib.blake2b(asset.encode(), digest_size=7).digest()) + 1


_indexes, _lives = ImmutableCache(256), ImmutableCache(2)
