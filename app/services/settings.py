"""An asset's settings, and the monitor that they make."""

import json
import operator
from functools import lru_cache, reduce
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, field_validator

from app.formats.names import LONGEST_NAME, check_text
from app.formats.scalars import LARGEST_NUMBER, TimeKind
from engine.choice import chosen_model, with_kind
from engine.clock import DEFAULT_TIME_UNIT, MICROSECONDS
from engine.frame import Direction
from engine.model import Model, Settings
from engine.models import MODELS
from engine.monitor import Monitor

_MOST_TAGS = 64

Text = Annotated[str, StringConstraints(max_length=LONGEST_NAME), AfterValidator(check_text)]


if TYPE_CHECKING:
    ModelChoice = Model[Any]
else:
    _AnyModel = Annotated[reduce(operator.or_, MODELS.values()), Field(discriminator="kind")]
    ModelChoice = Annotated[_AnyModel, BeforeValidator(with_kind, json_schema_input_type=str | _AnyModel)]


class AssetSettings(Settings):
    threshold: float = Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)
    """The level at which the asset counts as failed, in the readings' units."""

    direction: Direction | None = None
    """Whether the signal rises or falls to the threshold. Left out, the first reading's side decides."""

    model: ModelChoice | None = None
    """A model's name, or an object with its `kind` and settings. `GET /v1/models` lists them."""

    time_unit: Text | None = None
    """With timestamps, the unit of RUL: `s`, `min`, `h` (the default) or `d`. With numbers, any label."""

    tags: dict[Text, Text] | list[Text] = Field(default_factory=dict, max_length=_MOST_TAGS)
    """Your own labels, as an object of texts or an array of them. `q` searches them."""

    @field_validator("threshold", mode="before")
    @classmethod
    def _no_boolean(cls, value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError("Send a number, not true or false.")
        return value

    def chosen_model(self) -> Model[Any]:
        return self.model or chosen_model(None)

    def unit(self, time_kind: TimeKind | None) -> str | None:
        return self.time_unit or (DEFAULT_TIME_UNIT if time_kind == "timestamp" else None)

    def fits(self, time_kind: TimeKind | None) -> bool:
        return time_kind != "timestamp" or self.unit(time_kind) in MICROSECONDS

    def stored(self) -> str:
        """Only what the user chose, so that a later release's better defaults apply."""
        return self.model_dump_json(exclude_unset=True)

    def search_text(self, name: str) -> str:
        tags = (
            self.tags if isinstance(self.tags, list) else [f"{key}={tag}" for key, tag in self.tags.items()]
        )
        return "\n".join([name, *tags]).casefold()


@lru_cache(maxsize=4096)
def parse_settings(stored: str) -> AssetSettings:
    return AssetSettings.model_validate(json.loads(stored))


@lru_cache(maxsize=4096)
def monitor_for(stored: str, time_kind: TimeKind | None, shock_times: bytes) -> Monitor:
    settings = parse_settings(stored)
    ticks = MICROSECONDS[settings.time_unit or DEFAULT_TIME_UNIT] if time_kind == "timestamp" else 1.0
    shocks = np.frombuffer(shock_times, "<f8")
    return Monitor(settings.threshold, settings.chosen_model(), settings.direction, ticks, shocks)


def setting_names() -> set[str]:
    return set(AssetSettings.model_fields).union(*(model.model_fields for model in MODELS.values()))
