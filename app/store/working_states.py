"""Working states through the cache. Those of assets that are being pushed to also stay decoded."""

import threading
from collections import OrderedDict
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from app.store.cache import StateCache
from engine.core.codec import UnreadableStateError
from engine.machine.machine import Machine
from engine.machine.state import MachineState

_BUDGET_BYTES = 32 * 2**20
# What the objects of one signal's state take, beyond its encoded size.
_OBJECT_BYTES = 6000
# Only encoding tells a state's size, so one that has grown by more readings is encoded and let go.
_MOST_UNMEASURED_READINGS = 64


class Working(NamedTuple):
    revision: int
    machine: Machine
    state: MachineState

    def encoded(self) -> tuple[int, bytes]:
        return self.revision, self.machine.save(self.state)


class _Decoded(NamedTuple):
    working: Working
    size: int
    measured_count: int
    """The state's count of readings when it had that size."""
    in_cache: bool

    def has_room_for(self, later: Working) -> bool:
        before = self.working
        return (
            0 <= later.state.count - self.measured_count <= _MOST_UNMEASURED_READINGS
            and later.state.version == before.state.version
            and later.machine.fingerprint == before.machine.fingerprint
        )


class WorkingStates:
    """A cache that other processes share gets every state at once. Any other gets it when it is let go."""

    def __init__(self, cache: StateCache, budget_bytes: int = _BUDGET_BYTES) -> None:
        self.cache = cache
        self._decoded: OrderedDict[int, _Decoded] = OrderedDict()
        self._free_bytes = budget_bytes
        self._lock = threading.Lock()

    def load(self, wanted: Mapping[int, tuple[int, Machine]], *, to_change: bool) -> dict[int, MachineState]:
        """By asset key, the states that are held whole at exactly these revisions."""
        found = {}
        with self._lock:
            for key, (revision, machine) in wanted.items():
                held = self._decoded.get(key)
                if held is None or held.working.revision != revision:
                    continue
                if held.working.machine.fingerprint == machine.fingerprint:
                    found[key] = held.working.state
        fresh = {}
        for key, data in self.cache.get({key: wanted[key][0] for key in wanted if key not in found}).items():
            with suppress(UnreadableStateError):
                found[key] = state = wanted[key][1].load(data)
                size = len(data) + _OBJECT_BYTES * (len(state.signals) + (state.health is not None))
                fresh[key] = _Decoded(Working(*wanted[key], state), size, state.count, True)
        if fresh and to_change:
            self._hold(fresh)
        return found

    def save(self, states: Mapping[int, Working]) -> None:
        shared, to_encode = self.cache.shared, {}
        with self._lock:
            for key, working in states.items():
                held = self._release(key)
                if held is not None and held.has_room_for(working):
                    self._add(key, _Decoded(working, held.size, held.measured_count, shared))
                if shared or key not in self._decoded:
                    to_encode[key] = working
        self._encode(to_encode)

    def forget(self, key: int) -> None:
        with self._lock:
            self._release(key)
        self.cache.forget(key)

    def _hold(self, fresh: Mapping[int, _Decoded]) -> None:
        to_encode = {}
        with self._lock:
            for key, held in fresh.items():
                self._release(key)
                self._add(key, held)
            while self._free_bytes < 0:
                key, oldest = self._decoded.popitem(last=False)
                self._free_bytes += oldest.size
                if not oldest.in_cache:
                    to_encode[key] = oldest.working
        self._encode(to_encode)

    def _add(self, key: int, held: _Decoded) -> None:
        self._decoded[key] = held
        self._free_bytes -= held.size

    def _release(self, key: int) -> _Decoded | None:
        if (held := self._decoded.pop(key, None)) is not None:
            self._free_bytes += held.size
        return held

    def _encode(self, states: Mapping[int, Working]) -> None:
        if states:
            self.cache.put({key: working.encoded() for key, working in states.items()})
