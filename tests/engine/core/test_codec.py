import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest

from engine.core.codec import UnreadableStateError, compress, decode, decompress, encode
from engine.core.series import Series


@dataclass(frozen=True)
class Inner:
    weights: np.ndarray
    spread: float


@dataclass(frozen=True)
class Outer:
    flags: np.ndarray
    inner: Inner | None
    absent: Inner | None
    open: Any
    name: str


STATE = Outer(
    np.array([True, False, True]),
    Inner(np.arange(6, dtype=np.float32).reshape(2, 3).T, math.inf),
    None,
    Inner(np.empty((0, 2)), 0.1 + 0.2),
    "state",
)


def test_a_state_comes_back_exactly():
    back = decode(encode(STATE, "tag"), "tag", Outer, Inner)
    np.testing.assert_array_equal(back.flags, STATE.flags, strict=True)
    np.testing.assert_array_equal(back.inner.weights, STATE.inner.weights, strict=True)
    assert (back.inner.spread, back.absent, back.open.spread, back.name) == (
        math.inf,
        None,
        0.1 + 0.2,
        "state",
    )
    assert back.open.weights.shape == (0, 2)


def test_any_damage_and_any_other_tag_is_noticed():
    data = encode(STATE, "tag")
    flipped = [data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in range(len(data))]
    for damaged in (*flipped, *(data[:size] for size in range(len(data))), encode(STATE, "other")):
        with pytest.raises(UnreadableStateError):
            decode(damaged, "tag", Outer, Inner)


def test_objects_cannot_be_stored():
    with pytest.raises(TypeError, match="cannot hold"):
        encode(Inner(np.array([object()]), 0.0), "tag")


@dataclass(frozen=True)
class Named:
    names: tuple[str, ...]
    parts: tuple[Series | None, ...]


def test_tuples_of_text_and_of_dataclasses_come_back_as_tuples():
    written = Named(("a", "*"), (Series(np.arange(2.0), np.ones(2)), Series.empty()))
    read = decode(encode(written, "tag"), "tag", Named)
    assert (read.names, [part.times.tolist() for part in read.parts]) == (("a", "*"), [[0, 1], []])


@pytest.mark.parametrize("count", [3, 2000, 2001])
def test_compression_loses_no_bit(count):
    anything = np.frombuffer(np.random.default_rng(0).bytes(8 * count), np.float64)
    data = encode(Series(anything, np.ones(count, np.bool_)), "tag")
    assert decompress(compress(data)) == data
    # As earlier releases stored it.
    assert decompress(data) == decompress(zlib.compress(data)) == data
    with pytest.raises(UnreadableStateError):
        decode(decompress(compress(data)[:-9]), "tag", Series)


def test_readings_compress_better_than_by_zlib_alone():
    times = np.arange(2000.0)
    data = encode(Series(1.7e15 + 6e7 * times, times + np.sin(times)), "tag")
    assert len(compress(data)) < 0.7 * len(zlib.compress(data))
