"""What every input format is read into."""

from dataclasses import dataclass, field
from typing import NamedTuple

from app.formats.scalars import TimeKind


class Reading(NamedTuple):
    row: int
    kind: TimeKind
    time: float
    value: float


class Rejection(NamedTuple):
    row: int
    reason: str
    conflict: bool = False


@dataclass(slots=True)
class Batch:
    """A request's rows. Each is a reading of some asset, is skipped for having no value, or is rejected."""

    readings: dict[str, list[Reading]] = field(default_factory=dict)
    skipped: int = 0
    rejected: list[Rejection] = field(default_factory=list)
