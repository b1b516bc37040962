"""The backup file: gzip around lines of JSON. Every later release must go on reading format 1.

    {"rulstream_backup": 1, "schema": "0002"}
    {"table": "readings", "columns": ["asset_key", "time", "value"], "binary": [], "last_key": null}
    [[1, 0.0, 0.47], [1, 250.0, 0.52]]        any number of such lines, and then the next table
    {"rows": 2}

A float is written with the digits that give it back exactly, or as `Infinity`; bytes are in base 64.
"""

import base64
import gzip
import json
import os
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO, Any

from app.errors import MalformedError

_FORMAT = 1
_OPENING = b'{"rulstream_backup":'
_CHUNK_BYTES = 2**20

Rows = Sequence[Sequence[Any]]


@dataclass(frozen=True, slots=True)
class Heading:
    table: str
    columns: list[str]
    binary: list[str]
    last_key: int | None
    """The highest key that the table ever gave out, so that a deleted row's is not given out again."""


def write(path: Path, schema: str, parts: Iterable[Heading | Rows]) -> int:
    """Returns the number of rows. `path` is replaced only by a whole file that is on the disk."""
    count = 0
    with _replacing(path) as file, gzip.GzipFile("", "wb", compresslevel=1, fileobj=file) as packed:
        packed.write(_line({"rulstream_backup": _FORMAT, "schema": schema}))
        for part in parts:
            packed.write(_line(asdict(part) if isinstance(part, Heading) else part))
            count += 0 if isinstance(part, Heading) else len(part)
        packed.write(_line({"rows": count}))
    return count


def is_backup(path: Path) -> bool:
    """Judged by its first bytes alone."""
    try:
        with gzip.open(path) as packed:
            return packed.read(len(_OPENING)) == _OPENING
    except (gzip.BadGzipFile, EOFError, zlib.error):
        return False


def checked_schema(path: Path) -> str:
    """The schema revision that the file was made at, once all of it has passed gzip's checksum."""
    if not is_backup(path):
        raise MalformedError(f"{path} was not made by `rulstream backup`, or its start is damaged.")
    with _unpacked(path) as packed:
        header = json.loads(packed.readline(_CHUNK_BYTES))
        while packed.read(_CHUNK_BYTES):
            pass
        if header["rulstream_backup"] != _FORMAT:
            raise MalformedError(f"{path} was made by a newer release. Upgrade rulstream.")
        return str(header["schema"])


def read(path: Path) -> Iterator[tuple[Heading, Rows]]:
    """Each table first with no rows, and then with each of its batches."""
    with _unpacked(path) as packed:
        packed.readline()
        heading, count = Heading("", [], [], None), 0
        for part in map(json.loads, packed):
            if isinstance(part, list):
                count += len(part)
                yield heading, _decoded(heading, part)
            elif "table" in part:
                yield (heading := Heading(**part)), []
            elif part["rows"] == count and not packed.read(1):
                return
        raise EOFError


def _line(content: object) -> bytes:
    text = json.dumps(content, separators=(",", ":"), default=lambda blob: base64.b64encode(blob).decode())
    return text.encode() + b"\n"


def _decoded(heading: Heading, rows: list[list[Any]]) -> Rows:
    for position in map(heading.columns.index, heading.binary):
        for row in rows:
            if row[position] is not None:
                row[position] = base64.b64decode(row[position], validate=True)
    return rows


@contextmanager
def _unpacked(path: Path) -> Iterator[gzip.GzipFile]:
    try:
        with gzip.GzipFile(path) as packed:
            yield packed
    except (gzip.BadGzipFile, EOFError, zlib.error, ValueError, LookupError, TypeError):
        raise MalformedError(f"{path} is cut short or damaged. Nothing was changed.") from None


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    # mkstemp gives mode 0600, which the webhooks' secrets call for.
    descriptor, partial = tempfile.mkstemp(prefix=f".{path.name}.", suffix=".partial", dir=path.parent)
    try:
        with open(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(descriptor)
        os.replace(partial, path)
    finally:
        Path(partial).unlink(missing_ok=True)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
