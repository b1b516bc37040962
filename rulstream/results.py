"""The service's answers. `/docs` on a running service describes each field.

An infinite figure is None. Later releases may add fields, so read them by name.
"""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, dataclass_transform

Time = float | datetime
"""A number, or a moment in UTC."""


@dataclass_transform(frozen_default=True, kw_only_default=True)
class _Result:
    def __init_subclass__(cls) -> None:
        dataclass(cls, frozen=True, kw_only=True)


class Level(_Result):
    mean: float | None
    sd: float | None


class Rul(_Result):
    median: float | None
    mean: float | None
    lower: float | None
    upper: float | None
    confidence: float
    p_never: float


class FailureTime(_Result):
    median: Time | None
    lower: Time | None
    upper: Time | None


class SignalPart(_Result):
    """One signal's part in a machine's prediction."""

    name: str
    unit: str | None
    level: Level | None
    threshold: float | None
    rul: Rul | None
    weight: float


class _Answer(_Result):
    asset: str
    status: str
    time: Time | None
    time_unit: str | None
    settled: bool


class Prediction(_Answer):
    model: str
    life: int
    readings: int
    threshold: float | None
    fleet: str | None
    fleet_version: int | None
    onset: Time | None
    level: Level | None
    rul: Rul | None
    failure_at: FailureTime | None
    p_fail_within: float | None
    failure_modes: dict[str, float] | None
    parameters: dict[str, Any]
    warnings: list[str]
    running: bool | None = None
    running_rul: Rul | None = None
    notes: list[str] = field(default_factory=list)
    signals: list[SignalPart] = field(default_factory=list)
    limited_by: str | None = None


class Distribution(_Answer):
    rul: list[float]
    pdf: list[float]
    cdf: list[float]
    p_never: float | None
    reliability: dict[str, list[float]] | None


class Summary(_Result):
    """A prediction as a flat row, with its 90% interval."""

    time: Time | None
    life: int
    readings: int
    status: str
    level: float | None
    level_sd: float | None
    rul_median: float | None
    rul_mean: float | None
    rul_lower: float | None
    rul_upper: float | None
    p_never: float | None
    failure_at: Time | None


class ListedAsset(Summary):
    asset: str
    fleet: str | None
    model: str
    threshold: float | None
    time_unit: str | None
    tags: dict[str, str] | list[str]
    settled: bool
    running: bool = True
    limited_by: str | None = None


class _Settings(_Result):
    threshold: float | None
    relative_threshold: float | None
    direction: str | None
    model: dict[str, Any]
    time_unit: str | None
    stopped_below: float | None = None
    stopped_above: float | None = None
    detect: dict[str, bool] | None = None
    signals: dict[str, dict[str, Any]] | None = None
    conditions: list[str] | None = None
    laws: dict[str, str] | None = None


class Asset(_Settings):
    asset: str
    fleet: str | None
    tags: dict[str, str] | list[str]
    time_kind: str | None
    own_settings: dict[str, Any]
    summary: Summary
    names: list[str] = field(default_factory=list)


class Reading(_Result):
    time: Time
    value: float
    flag: str | None
    values: dict[str, float] | None = None


class Event(_Result):
    kind: str
    time: Time
    note: str | None = None
    detected: bool | None = None


class RejectedRow(_Result):
    index: int
    """In a push, the position from 0 in all that was given. In a file, the line or row from 1."""
    reason: str


class Receipt(_Result):
    accepted: int
    duplicates: int
    skipped: int
    rejected: list[RejectedRow]
    rejected_count: int
    columns: dict[str, Any] | None = None
    """For a file, how it was read."""
    prediction: Prediction | None = None
    """Given when the call names one asset."""


class WaveformReceipt(Receipt):
    feature: str
    time: Time
    value: float
    samples: int


class Learned(_Result):
    fitted_at: datetime
    lives: int
    failures: int
    failure_level: dict[str, float] | None


class Fleet(_Settings):
    fleet: str
    auto_fit: bool
    members: dict[str, int]
    version: int | None
    learned: Learned | None
    fitting: bool
    fields_as_signals: bool | None = None


class RankedSignal(_Result):
    name: str
    unit: str | None
    importance: float


class DrawnLife(_Result):
    failed_at: float | None
    time: list[float]
    value: list[float]


class FleetLives(_Result):
    version: int
    signals: list[RankedSignal]
    signal: str | None
    """The one that `lives` show. None for the learned health index."""
    lives: list[DrawnLife]


class Coefficient(_Result):
    value: float | None
    lower: float | None
    upper: float | None
    unit: str


class Condition(_Result):
    """What is known of one condition's effect on the pace of wear."""

    name: str
    unit: str | None
    law: str | None
    can_tell: bool
    """False does not mean that it has no effect."""
    coefficient: Coefficient | None
    lowest: float | None
    highest: float | None
    usual: float | None
    categories: list[float]
    summary: str


class FleetCondition(Condition):
    lives: list[dict[str, float]]
    curve: list[dict[str, float | None]]


class Scores(_Result):
    predictions: int
    accuracy: float
    coverage: float
    interval_score: float
    alpha_lambda: float
    failed_early: float


class StageScores(Scores):
    share_of_life: float


class StageComparison(StageScores):
    lifetimes_interval_score: float | None


class Verdict(_Result):
    text: str
    beats_lifetimes: bool | None
    """None, here and in `intervals_held`, where there are too few lives to tell."""
    from_share_of_life: float | None
    intervals_held: bool | None
    stages: list[StageComparison]


class FleetReport(_Result):
    verdict: Verdict | None = None
    """None from an older service."""
    version: int
    model: str
    lives: int
    lives_tested: int
    with_fleet: Scores | None
    without_fleet: Scores | None
    by_stage: list[StageScores]
    calibration: list[dict[str, float]]
    signal: dict[str, float | None] | None


class MemberChance(_Result):
    asset: str
    p_fail_within: float


class FleetForecast(_Result):
    horizon: float
    members: int
    already_failed: int
    without_prediction: int
    expected: float
    median: int
    lower: int
    upper: int
    confidence: float
    probabilities: list[float]
    likeliest: list[MemberChance]
