"""State as data: a versioned header and typed arrays, never pickle.

Layout: the magic bytes, a CRC-32 of all that follows, the header's length, the header as JSON, and then
the arrays' little-endian bytes. The header mirrors the dataclasses, so reading runs no stored code.
"""

import dataclasses
import json
import struct
import zlib
from functools import cache
from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np

MAGIC = b"RUL\x01"
_PREFIX = struct.Struct("<4sII")
# No zlib stream starts with this byte.
_DIFFERENCES = b"D"
# The arrays of a smaller state are too short to gain.
_LEAST_FOR_DIFFERENCES = 8192
_ARRAY_KINDS = "fiub"
# The key of a tuple in the header. No field can have this name.
_ITEMS = "*"
_PLAIN = frozenset({float, int, bool, str, type(None)})
_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)

Decoded = TypeVar("Decoded")


class UnreadableStateError(ValueError):
    """The bytes are damaged, or were written under other settings or in another format."""


def encode(state: Any, tag: str) -> bytes:
    """Write a dataclass of numbers, text, arrays, other such dataclasses, and tuples of any of these."""
    buffers: list[bytes] = []
    header = _ENCODER.encode([tag, _flatten(state, buffers)]).encode()
    body = b"".join((header, *buffers))
    return _PREFIX.pack(MAGIC, zlib.crc32(body), len(header)) + body


def decode(data: bytes, tag: str, root: type[Decoded], open_type: type | None = None) -> Decoded:
    """Read what `encode` wrote under the same `tag`. A field annotated `Any` holds an `open_type`."""
    if len(data) < _PREFIX.size:
        raise UnreadableStateError("the state is cut short")
    magic, checksum, header_size = _PREFIX.unpack_from(data)
    body = memoryview(data)[_PREFIX.size :]
    if magic != MAGIC or zlib.crc32(body) != checksum:
        raise UnreadableStateError("the state is damaged, or in another format")
    try:
        found_tag, tree = json.loads(bytes(body[:header_size]))
        if found_tag != tag:
            raise ValueError("it was written under other settings")
        decoded: Decoded = _Reader(body[header_size:], open_type).build(tree, root)
    except (ValueError, TypeError, KeyError) as error:
        raise UnreadableStateError(f"the state cannot be read: {error}") from error
    return decoded


def compress(data: bytes) -> bytes:
    """What `encode` wrote, made small for keeping on disk.

    Neighbours in an array are alike, so their differences, taken a byte's place at a time, are mostly runs.
    """
    if len(data) < _LEAST_FOR_DIFFERENCES:
        return zlib.compress(data)
    start, end = _words_in(data)
    differences = np.diff(np.frombuffer(data[start:end], "<u8"), prepend=np.uint64(0)).astype("<u8")
    by_place = differences.view(np.uint8).reshape(-1, 8).T.tobytes()
    return _DIFFERENCES + zlib.compress(data[:start] + by_place + data[end:])


def decompress(stored: bytes) -> bytes:
    """Bytes that are damaged or were never compressed come back as they are, for `decode` to judge."""
    try:
        if not stored.startswith(_DIFFERENCES):
            return zlib.decompress(stored)
        data = zlib.decompress(stored[len(_DIFFERENCES) :])
        start, end = _words_in(data)
    except (zlib.error, struct.error):
        return stored
    differences = np.frombuffer(np.frombuffer(data[start:end], np.uint8).reshape(8, -1).T.tobytes(), "<u8")
    return data[:start] + np.cumsum(differences).astype("<u8").tobytes() + data[end:]


def _words_in(data: bytes) -> tuple[int, int]:
    """Where the arrays start, and where the last whole eight bytes of them end."""
    start: int = _PREFIX.size + _PREFIX.unpack_from(data)[2]
    return start, len(data) - (len(data) - start) % 8


@cache
def _field_types(owner: type) -> dict[str, Any]:
    """Each field's dataclass, `Any` where it is open, and None where it is plain data."""
    hints = get_type_hints(owner)
    return {
        field.name: Any if hints[field.name] is Any else _dataclass_in(hints[field.name])
        for field in dataclasses.fields(owner)
    }


def _dataclass_in(hint: Any) -> Any:
    return (
        hint
        if dataclasses.is_dataclass(hint)
        else next(filter(None, map(_dataclass_in, get_args(hint))), None)
    )


def _flatten(value: Any, buffers: list[bytes]) -> Any:
    owner: type = type(value)
    if owner is np.ndarray and value.dtype.kind in _ARRAY_KINDS:
        stored, name = _stored_as(value.dtype)
        buffers.append((value if value.dtype == stored else value.astype(stored)).tobytes())
        return [name, *value.shape]
    if owner is tuple:
        return {_ITEMS: [item if type(item) in _PLAIN else _flatten(item, buffers) for item in value]}
    if isinstance(value, np.generic):
        return value.item()
    if not hasattr(owner, "__dataclass_fields__"):
        raise TypeError(f"a state cannot hold a {owner.__name__}")
    # Plain members are passed over without a call, since every push pays for this.
    flat = {}
    for name in _field_types(owner):
        member = getattr(value, name)
        flat[name] = member if type(member) in _PLAIN else _flatten(member, buffers)
    return flat


@cache
def _stored_as(dtype: np.dtype[Any]) -> tuple[np.dtype[Any], str]:
    stored = dtype.newbyteorder("<")
    return stored, stored.str


@cache
def _named(name: str) -> np.dtype[Any]:
    if (dtype := np.dtype(name)).kind not in _ARRAY_KINDS:
        raise ValueError(f"a state cannot hold an array of {name}")
    return dtype


class _Reader:
    def __init__(self, arrays: memoryview, open_type: type | None) -> None:
        self._arrays = arrays
        self._open_type = open_type
        self._offset = 0

    def build(self, node: Any, owner: Any) -> Any:
        if type(node) is list:
            return self._array(node[0], node[1:])
        if _ITEMS in node:
            return tuple(item if type(item) in _PLAIN else self.build(item, owner) for item in node[_ITEMS])
        owner = self._open_type if owner is Any else owner
        types = _field_types(owner)
        for name, child in node.items():
            if type(child) not in _PLAIN:
                node[name] = self.build(child, types[name])
        return owner(**node)

    def _array(self, name: str, shape: list[int]) -> np.ndarray[Any, Any]:
        dtype = _named(name)
        # The copy is aligned and writable, so kernels compiled for fresh arrays serve it too.
        array: np.ndarray[Any, Any] = np.ndarray(shape, dtype, self._arrays, self._offset).copy()
        self._offset += array.nbytes
        return array
