"""The shapes of the answers about one life. An infinite figure is null."""

from typing import Any

from pydantic import BaseModel, ConfigDict

from app.services.common.settings import Detect, SignalSettings
from engine.core.frame import Direction
from engine.core.prediction import Status
from engine.load.laws import Law

Time = float | str

DEFAULT_CONFIDENCE = 0.9


class Report(BaseModel):
    model_config = ConfigDict(
        use_attribute_docstrings=True, json_schema_serialization_defaults_required=True, defer_build=True
    )


class SettingsReport(Report):
    """The settings that an asset and a fleet both have."""

    threshold: float | None
    relative_threshold: float | None
    direction: Direction | None
    model: dict[str, Any]
    time_unit: str | None
    stopped_below: float | None
    stopped_above: float | None
    detect: Detect | None
    signals: dict[str, SignalSettings] | None
    conditions: list[str] | None
    laws: dict[str, Law] | None


class LevelReport(Report):
    """The estimated true signal, free of sensor noise."""

    mean: float | None
    sd: float | None


class RulReport(Report):
    """The time from the latest reading to failure, given no failure so far. Null means infinite."""

    median: float | None
    mean: float | None
    lower: float | None
    upper: float | None
    confidence: float
    p_never: float
    """The chance of never reaching the threshold."""


class FailureTimeReport(Report):
    """After a failure: the reported time, or the crossing and the readings on either side of it."""

    median: Time | None
    lower: Time | None
    upper: Time | None


class SignalPart(Report):
    """One signal's part. Only one with a threshold has an RUL of its own."""

    name: str
    unit: str | None
    level: LevelReport | None
    """With no `sd`, its latest reading."""
    threshold: float | None
    rul: RulReport | None
    weight: float
    """Its share in the answer."""


class Answer(Report):
    asset: str
    status: Status
    time: Time | None
    """The latest reading used. RUL counts from here."""
    time_unit: str | None
    settled: bool
    """False while a refit is due, so that the answer may still move without new readings."""


class PredictionReport(Answer):
    model: str
    life: int
    """1, plus the number of replacements so far."""
    readings: int
    threshold: float | None
    """As a level. Where the fleet has learned it, the median of the levels still possible."""
    fleet: str | None
    fleet_version: int | None
    """The version of the fleet that the answer draws on."""
    onset: Time | None
    """When the wear is estimated to have begun. Null while there is no trend."""
    level: LevelReport | None
    rul: RulReport | None
    """On the asset's own clock, if it goes on running as much as it has."""
    running: bool
    """False while the latest readings are those of a stopped machine."""
    running_rul: RulReport | None
    """`rul` in running time."""
    failure_at: FailureTimeReport | None
    p_fail_within: float | None
    """The chance of failure within `horizon`, if that was given."""
    failure_modes: dict[str, float] | None
    """For a model with several kinds of failure, `soft` and `hard`, the chance that each is first."""
    parameters: dict[str, Any]
    warnings: list[str]
    notes: list[str]
    """The stops, cycles, operating levels and repairs that were allowed for, in plain words."""
    signals: list[SignalPart]
    limited_by: str | None
    """The signal that `level` and `threshold` are of. Null where they are of the learned health index."""


class DistributionReport(Answer):
    """The arrays are empty while there is no prediction, and hold the one point 0 after failure."""

    rul: list[float]
    pdf: list[float]
    cdf: list[float]
    p_never: float | None
    reliability: dict[str, list[float]] | None = None
    """For a model with several kinds of failure, the chance of outlasting each were it the only one."""


class Summary(Report):
    """A prediction as a flat row, with its 90% interval."""

    time: Time | None
    life: int
    readings: int
    status: Status
    level: float | None
    level_sd: float | None
    rul_median: float | None
    rul_mean: float | None
    rul_lower: float | None
    rul_upper: float | None
    p_never: float | None
    failure_at: Time | None
    """The median time of failure. After a failure, the reported time or that of the crossing."""


class HistoryReport(Report):
    items: list[Summary]
    next: str | None
    settled: bool
    """False while later rows are still being computed."""


class FilteredLevels(Report):
    time: list[Time | None]
    mean: list[float | None]
    sd: list[float | None]


class LevelBands(Report):
    """Quantiles of the true level to come. `lower` and `upper` hold it with the chance `confidence`."""

    time: list[Time | None]
    lower: list[float | None]
    lower_quartile: list[float | None]
    median: list[float | None]
    upper_quartile: list[float | None]
    upper: list[float | None]


class ForecastReport(Answer):
    signal: str | None
    """Null for the learned health index."""
    threshold: float | None
    swing: float | None
    """With cycles or operating levels, the levels here are of the peaks. Add this to get the troughs."""
    confidence: float
    filtered: FilteredLevels
    future: LevelBands | None
