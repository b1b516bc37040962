"""Times and values as users write them."""

import json
import math
import re
from datetime import UTC, datetime
from typing import Literal

from engine.core.clock import from_ticks, to_ticks

TimeKind = Literal["number", "timestamp"]

LARGEST_NUMBER = 1e100
CODES_FOR_LABELS = "If it is a category, give each label a number, and set the condition's law to category."

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]?(nan|inf|infinity)", re.I | re.A)
# A "+" that was not escaped in a URL arrives as a space.
_LOST_PLUS = re.compile(r"(?<=:\d\d)(\.\d+)? (\d\d(?::?\d\d)?)$")
_LONGEST_TEXT = 100


def parse_number(raw: object, field: str) -> float:
    """Raises `ValueError` with a reason fit for the user."""
    if type(raw) is float and -LARGEST_NUMBER <= raw <= LARGEST_NUMBER:
        return raw + 0.0
    if isinstance(raw, bool) or not (isinstance(raw, float | int) or _spells_number(raw)):
        raise ValueError(f"`{field}` is {quoted(raw)}, which is not a number. Send one such as 0.47.")
    try:
        number = float(raw)  # type: ignore[arg-type]
    except OverflowError:
        number = math.inf
    if abs(number) <= LARGEST_NUMBER:
        return number + 0.0  # Turns -0.0 into 0.0.
    if math.isfinite(number):
        raise ValueError(f"`{field}` is {number:g}. Send a number between -1e100 and 1e100.")
    raise ValueError(f"`{field}` is {'NaN' if math.isnan(number) else 'infinite'}. Send a finite number.")


def parse_time(raw: object, field: str = "time") -> tuple[TimeKind, float]:
    """Raises `ValueError` with a reason fit for the user."""
    if (isinstance(raw, float | int) and not isinstance(raw, bool)) or _spells_number(raw):
        return "number", parse_number(raw, field)
    if isinstance(raw, str) and len(raw) <= _LONGEST_TEXT:
        try:
            ticks = to_ticks(datetime.fromisoformat(_LOST_PLUS.sub(r"\1+\2", raw.strip().upper())))
        except ValueError:
            pass
        else:
            if from_ticks(ticks) is not None:
                return "timestamp", ticks
    raise ValueError(
        f"`{field}` is {quoted(raw)}. Send a number, or an ISO 8601 timestamp such as 2025-03-01T12:00:00Z."
    )


def now() -> float:
    return to_ticks(datetime.now(UTC))


def format_time(kind: TimeKind | None, time: float | None) -> float | str | None:
    """None for a time that is unknown, infinite or off the calendar."""
    if time is None or not math.isfinite(time):
        return None
    if kind != "timestamp":
        return time
    moment = from_ticks(time)
    return None if moment is None else moment.isoformat().replace("+00:00", "Z")


def finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def quoted(raw: object) -> str:
    """A short, printable form of what the user sent."""
    if isinstance(raw, list | dict):
        return "an array" if isinstance(raw, list) else "an object"
    text = json.dumps(raw[:60] if isinstance(raw, str) else raw, ensure_ascii=False)
    return text[:80].encode("utf-8", "backslashreplace").decode()


def is_label(raw: object) -> bool:
    """Whether it is text that was not meant as a number."""
    return isinstance(raw, str) and raw.strip()[:1].isalpha() and not _spells_number(raw)


def _spells_number(raw: object) -> bool:
    return isinstance(raw, str) and len(raw) <= _LONGEST_TEXT and _NUMBER.fullmatch(raw.strip()) is not None
