"""A stretch of one asset's time."""

import math
from dataclasses import dataclass, replace

import sqlalchemy as sa


@dataclass(frozen=True, slots=True)
class Span:
    """The times in (`after`, `until`]. Lives have this shape: a reading at a replacement is the old one's."""

    asset_key: int
    after: float = -math.inf
    until: float = math.inf

    @classmethod
    def between(cls, asset_key: int, first: float | None, last: float | None) -> "Span":
        """With both ends included."""
        after = -math.inf if first is None else just_before(first)
        return cls(asset_key, after, math.inf if last is None else last)

    def narrowed(self, after: float = -math.inf, until: float = math.inf) -> "Span":
        return replace(self, after=max(self.after, after), until=min(self.until, until))

    def holds(self, table: sa.Table) -> sa.ColumnElement[bool]:
        return sa.and_(
            table.c.asset_key == self.asset_key, table.c.time > self.after, table.c.time <= self.until
        )


def just_before(time: float) -> float:
    return math.nextafter(time, -math.inf)
