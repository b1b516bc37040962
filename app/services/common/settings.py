"""The settings of assets and fleets, and the machine that they describe."""

import json
import operator
from dataclasses import replace
from functools import lru_cache, reduce
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    StringConstraints,
    ValidationError,
    ValidationInfo,
    field_serializer,
    field_validator,
)

from app.errors import InvalidError
from app.formats.names import LONGEST_NAME, check_name, check_text
from app.formats.scalars import LARGEST_NUMBER, TimeKind, quoted
from app.formats.tables.layout import Layout
from app.store.assets import AssetRow
from engine.core.clock import DEFAULT_TIME_UNIT, MICROSECONDS
from engine.core.frame import Direction
from engine.core.model import Model, Settings
from engine.core.rows import MOST_NAMES, VALUE
from engine.core.unavailable import UnavailableModel
from engine.life.estimator import Estimator
from engine.load.laws import Law
from engine.machine.machine import Machine
from engine.models.choice import chosen_model, installed_models, stored_model, with_kind
from engine.signals.plant.settings import Records, Stages

RECORDED_KINDS = ("repair", "sensor_change", "dismissal")
"""The events of `Records`, in its order. An asset's row numbers them so, and that is stored for good."""

MOST_CONDITIONS = 32
_MOST_TAGS = 64
_EITHER_OR = (("threshold", "relative_threshold"), ("stopped_below", "stopped_above"))

Text = Annotated[str, StringConstraints(max_length=LONGEST_NAME), AfterValidator(check_text)]
Name = Annotated[str, StringConstraints(max_length=LONGEST_NAME, pattern=r"\S"), AfterValidator(check_text)]


if TYPE_CHECKING:
    ModelChoice = Model[Any]
else:
    _AnyModel = Annotated[reduce(operator.or_, installed_models().values()), Field(discriminator="kind")]
    ModelChoice = Annotated[_AnyModel, BeforeValidator(with_kind, json_schema_input_type=str | _AnyModel)]


class Detect(Settings):
    """What is looked for in the signal and allowed for. Each is on unless it is set to false."""

    stops: bool = True
    """Find the level that the machine reads while it stands, and count wear in running time."""

    cycles: bool = True
    """Find daily, weekly, yearly and other cycles, and follow their peaks."""

    levels: bool = True
    """Find a few operating levels between which the signal hops, and follow the one nearest the threshold."""

    repairs: bool = True
    """Find repairs, replacements and changes of sensor that nobody recorded."""


class Limit(Settings):
    """Where one signal counts as failed, and as stopped."""

    threshold: float | None = Field(default=None, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)
    """The level at which the asset counts as failed, in the readings' units. In a fleet it may be left out,
    and is then learned from reported failures."""

    relative_threshold: float | None = Field(default=None, ge=-1e6, le=1e6)
    """In place of `threshold`: a multiple of each life's first reading, such as 0.8 for 80% of capacity."""

    direction: Direction | None = None
    """Whether the signal rises or falls to the threshold. Left out, the first reading's side decides."""

    stopped_below: float | None = Field(default=None, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)
    """The machine stands while it reads less than this. Left out, stops are found from the signal."""

    stopped_above: float | None = Field(default=None, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)
    """In place of `stopped_below`: it stands while it reads more than this."""

    @field_validator("stopped_above")
    @classmethod
    def _one_stop_rule(cls, value: float | None, others: ValidationInfo) -> float | None:
        if value is not None and others.data.get("stopped_below") is not None:
            raise ValueError("Send either this or `stopped_below`, not both.")
        return value

    @field_validator("threshold", "relative_threshold", "stopped_below", "stopped_above", mode="before")
    @classmethod
    def _no_boolean(cls, value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError("Send a number, not true or false.")
        return value

    @field_validator("relative_threshold")
    @classmethod
    def _usable(cls, value: float | None, others: ValidationInfo) -> float | None:
        if value is not None and others.data.get("threshold") is not None:
            raise ValueError("Send either this or `threshold`, not both.")
        if value == 1:
            raise ValueError("1 is the first reading itself. Send, say, 0.8 for a fall or 2 for a rise.")
        return value

    @property
    def has_threshold(self) -> bool:
        return self.threshold is not None or self.relative_threshold is not None

    def applied_to(self, estimator: Estimator) -> Estimator:
        return replace(
            estimator,
            threshold=self.threshold if self.relative_threshold is None else self.relative_threshold,
            relative=self.relative_threshold is not None,
            direction=self.direction,
            stages=replace(
                estimator.stages, stopped_below=self.stopped_below, stopped_above=self.stopped_above
            ),
        )


Filled = TypeVar("Filled", bound=Limit)


class SignalSettings(Limit):
    unit: Text | None = None
    """A label, such as mm/s."""


class Defaults(Limit):
    """What a fleet can set for its members. Its own threshold and stop rule are those of `value`."""

    model: ModelChoice | None = None
    """A model's name, or an object with its `kind` and settings. `GET /v1/models` lists them."""

    time_unit: Text | None = None
    """With timestamps, the unit of RUL: `s`, `min`, `h` (the default) or `d`. With numbers, any label."""

    detect: Detect | None = None

    signals: Annotated[dict[Name, SignalSettings], Field(max_length=MOST_NAMES)] | None = None
    """Settings for a machine's signals, by name. A signal need not be listed."""

    conditions: Annotated[list[Name], Field(max_length=MOST_CONDITIONS)] | None = None
    """The names that tell how the machine is used, such as speed or load. Any other name is a signal."""

    laws: Annotated[dict[Name, Law], Field(max_length=MOST_CONDITIONS)] | None = None
    """By condition, how it changes the pace of wear. For one that is left out, the evidence chooses."""

    @field_validator("signals")
    @classmethod
    def _value_once(cls, signals: dict[str, SignalSettings] | None, others: ValidationInfo) -> Any:
        own = (signals or {}).get(VALUE)
        limits = (others.data.get(name) for name in ("threshold", "relative_threshold"))
        if own is not None and own.has_threshold and any(limit is not None for limit in limits):
            raise ValueError("The top-level threshold is that of `value`. Send it in one place.")
        return signals

    @field_validator("conditions")
    @classmethod
    def _no_signal(cls, conditions: list[str] | None, others: ValidationInfo) -> Any:
        signals = {name for name, each in (others.data.get("signals") or {}).items() if each.has_threshold}
        if both := sorted(set(conditions or ()) & {VALUE, *signals}):
            raise ValueError(f"{quoted(both[0])} is a signal, so it cannot be a condition too.")
        return conditions

    @field_serializer("model", mode="wrap")
    def _even_if_unavailable(self, model: Any, as_usual: SerializerFunctionWrapHandler) -> Any:
        return model.model_dump() if isinstance(model, UnavailableModel) else as_usual(model)

    @classmethod
    def from_stored(cls, stored: str) -> Self:
        """Unlike a request, it may name a model that is no longer installed."""
        given = json.loads(stored)
        if given.get("model") is None:
            return cls.model_validate(given)
        return cls.model_validate(given | {"model": None}).model_copy(
            update={"model": stored_model(given["model"])}
        )

    @property
    def has_limit(self) -> bool:
        """Whether any signal has a threshold."""
        return self.has_threshold or any(each.has_threshold for each in (self.signals or {}).values())

    def require_laws_of(self, conditions: list[str] | None) -> None:
        """After a slip of spelling, the law would be passed over in silence."""
        if stray := sorted(set(self.laws or ()) - set(conditions or ())):
            raise InvalidError(
                f"A law is named for {quoted(stray[0])}, which is not a condition. "
                "Make it one, or remove its law.",
                field="laws",
            )

    def unit_of(self, signal: str) -> str | None:
        return self.signals[signal].unit if self.signals and signal in self.signals else None

    def chosen_model(self) -> Model[Any]:
        return self.model or chosen_model(None)

    def unit(self, time_kind: TimeKind | None) -> str | None:
        return self.time_unit or (DEFAULT_TIME_UNIT if time_kind == "timestamp" else None)

    def fits(self, time_kind: TimeKind | None) -> bool:
        return time_kind != "timestamp" or self.unit(time_kind) in MICROSECONDS

    def stored(self) -> str:
        """Only what the user chose, so that a later release's better defaults apply."""
        return self.model_dump_json(exclude_unset=True)

    def machine(
        self, time_kind: TimeKind | None, shock_times: bytes = b"", repair_records: bytes = b""
    ) -> Machine:
        kinds, times = np.frombuffer(repair_records, "<f8").reshape(-1, 2).T
        ticks = MICROSECONDS.get(self.time_unit or "", MICROSECONDS[DEFAULT_TIME_UNIT])
        shared = Estimator(
            None,
            self.chosen_model(),
            ticks_per_unit=ticks if time_kind == "timestamp" else 1.0,
            shocks=np.frombuffer(shock_times, "<f8"),
            stages=Stages(**dict(self.detect or Detect())),
            records=Records(*(times[kinds == number] for number in range(len(RECORDED_KINDS)))),
            calendar=time_kind == "timestamp",
        )
        signals = dict(self.signals or {})
        signals[VALUE] = _filled_in(signals.get(VALUE, SignalSettings()), self, Limit)
        estimators = {name: each.applied_to(shared) for name, each in signals.items()}
        return Machine.of(shared, estimators, self.conditions or (), self.laws)


def _filled_in(own: Filled, defaults: Limit, fields_of: type[Limit]) -> Filled:
    """With what `own` leaves out taken from `defaults`, unless it has set the other of a pair."""
    settled = {
        name for pair in _EITHER_OR if any(getattr(own, each) is not None for each in pair) for name in pair
    }
    left_out = [name for name in fields_of.model_fields if name not in settled and getattr(own, name) is None]
    return own.model_copy(update={name: getattr(defaults, name) for name in left_out})


class FleetSettings(Defaults):
    auto_fit: bool = True
    """Learn again whenever a member's life ends."""

    fields_as_signals: bool = False
    """Take the fields of a line of InfluxDB's protocol as one machine's signals, not as an asset each."""


class AssetSettings(Defaults):
    fleet: Annotated[str, AfterValidator(lambda name: check_name(name, "fleet"))] | None = None
    """The fleet whose defaults and experience the asset uses."""

    tags: dict[Text, Text] | list[Text] = Field(default_factory=dict, max_length=_MOST_TAGS)
    """Your own labels, as an object of texts or an array of them. `q` searches them."""

    def over(self, defaults: Defaults) -> Self:
        """With what is left out here taken from `defaults`."""
        merged = _filled_in(self, defaults, Defaults)
        if self.signals and VALUE in self.signals and self.signals[VALUE].has_threshold:
            merged = merged.model_copy(update=dict.fromkeys(_EITHER_OR[0]))
        signals = dict(defaults.signals or {})
        if self.has_threshold and VALUE in signals:
            signals[VALUE] = signals[VALUE].model_copy(update=dict.fromkeys(_EITHER_OR[0]))
        for name, own in (self.signals or {}).items():
            signals[name] = _filled_in(own, signals[name], SignalSettings) if name in signals else own
        conditions = merged.conditions and [
            name for name in merged.conditions if name not in signals or not signals[name].has_threshold
        ]
        named = (defaults.laws or {}) | (self.laws or {})
        laws = {name: named[name] for name in conditions or () if name in named}
        return merged.model_copy(
            update={"signals": signals or None, "conditions": conditions, "laws": laws or None}
        )

    def search_text(self, name: str) -> str:
        tags = (
            self.tags if isinstance(self.tags, list) else [f"{key}={tag}" for key, tag in self.tags.items()]
        )
        return "\n".join([name, *tags]).casefold()


def described_by(layout: Layout) -> AssetSettings:
    """The thresholds, units and conditions of a table that was read as machines."""
    signals = {
        name: {
            setting: known[name]
            for setting, known in (("threshold", layout.thresholds), ("unit", layout.units))
            if name in known
        }
        for name in layout.signals
    }
    given = {
        "signals": {name: own for name, own in signals.items() if own},
        "conditions": list(layout.conditions),
    }
    try:
        return AssetSettings.model_validate({setting: value for setting, value in given.items() if value})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InvalidError(
            f"{fault['msg'].removeprefix('Value error, ')} ({fault['loc'][0]})", field="signal"
        ) from None


@lru_cache(maxsize=4096)
def parse_settings(stored: str) -> AssetSettings:
    return AssetSettings.from_stored(stored)


@lru_cache(maxsize=256)
def parse_fleet_settings(stored: str) -> FleetSettings:
    return FleetSettings.from_stored(stored)


def machine_of(asset: AssetRow) -> Machine:
    return _machine(asset.settings, asset.time_kind, asset.shock_times, asset.repair_records or b"")


@lru_cache(maxsize=4096)
def _machine(stored: str, time_kind: TimeKind | None, shock_times: bytes, repair_records: bytes) -> Machine:
    return parse_settings(stored).machine(time_kind, shock_times, repair_records)


def setting_names() -> set[str]:
    return {
        *AssetSettings.model_fields,
        *FleetSettings.model_fields,
        *Detect.model_fields,
        *SignalSettings.model_fields,
    }.union(*(model.model_fields for model in installed_models().values()))
