"""What a user may say about a table, and what was made of it."""

from dataclasses import dataclass, field
from typing import Literal

from app.formats.scalars import TimeKind

HEADER = "header"
"""Stands for the time column of a table whose times are across the top."""


@dataclass(frozen=True, slots=True, kw_only=True)
class TableOptions:
    """A column is given by its header, in any case and with or without its unit, or by its number from 1."""

    time: str | None = None
    values: tuple[str, ...] = ()
    asset: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    timezone: str | None = None
    """An IANA name, for timestamps that give no offset. Left out, they are in the header's zone or UTC."""
    quality: str | None = None
    """The column that marks bad readings, "none", or "Column=code" with the code of the good ones."""
    value_unit: str | None = None
    """What to convert values to, where each has a unit after it."""
    signals: tuple[str, ...] = ()
    """One machine's, each as "Column" or "Column=threshold". "*" is every other column of numbers."""
    conditions: tuple[str, ...] = ()

    @property
    def is_machine(self) -> bool:
        """Whether a row's values belong to one asset, and not each to an asset of its own."""
        return bool(self.signals or self.conditions)


@dataclass(frozen=True, slots=True)
class Layout:
    """How the table was read. Users are always shown this, so that nothing is misread silently."""

    headers: tuple[str, ...]
    time: str | None
    """None if the rows are numbered, and "header" if the times stand across the top."""
    values: tuple[str, ...]
    asset: str | None
    time_kind: TimeKind
    time_unit: str | None
    """From the time column's header, where it gives one."""
    notes: tuple[str, ...]
    """Every other decision, in words: encoding, sheet, date order, lines passed over."""
    signals: tuple[str, ...] = ()
    """The names of the columns in `values`, where those are one machine's signals."""
    conditions: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)
    """By the name of a signal or condition, from its header or its cells."""
    thresholds: dict[str, float] = field(default_factory=dict)
