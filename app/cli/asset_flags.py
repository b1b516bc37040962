"""The flags that give an asset's settings, declared once for `predict`, `backtest` and `push`."""

import json
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from app.cli.options import named_values, with_flags

if TYPE_CHECKING:
    from app.services.common.settings import AssetSettings


class Stage(StrEnum):
    STOPS = "stops"
    CYCLES = "cycles"
    LEVELS = "levels"
    REPAIRS = "repairs"


@dataclass(frozen=True)
class AssetFlags:
    threshold: Annotated[
        float | None, typer.Option(metavar="NUMBER", help="The level at which an asset counts as failed.")
    ] = None
    relative_threshold: Annotated[
        float | None,
        typer.Option(metavar="NUMBER", help="In its place, a multiple of the first reading, such as 0.8."),
    ] = None
    direction: Annotated[
        Literal["up", "down"] | None,
        typer.Option(help="The way to the threshold. Left out, the first reading's side decides."),
    ] = None
    time_unit: Annotated[
        str | None,
        typer.Option(
            metavar="UNIT", help="With timestamps: s, min, h (the default) or d. With numbers, a label."
        ),
    ] = None
    stopped_below: Annotated[
        float | None,
        typer.Option(
            metavar="NUMBER", help="The machine stands while it reads less. Left out, stops are found."
        ),
    ] = None
    stopped_above: Annotated[
        float | None, typer.Option(metavar="NUMBER", help="In its place: it stands while it reads more.")
    ] = None
    no_detect: Annotated[
        list[Stage] | None,
        typer.Option(
            "--no-detect",
            metavar="WHAT",
            help="Do not look for stops, cycles, levels or repairs. Repeat it for several.",
        ),
    ] = None
    law: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CONDITION=LAW",
            help="How it changes the pace of wear: arrhenius, power, log_linear, category or none. "
            "Left out, the evidence chooses.",
        ),
    ] = None

    def settings(self, model: str | None = None, fleet: str | None = None) -> "AssetSettings":
        given = asdict(self)
        detect = {stage.value: False for stage in given.pop("no_detect") or ()}
        laws = named_values(given.pop("law") or (), "--law", "temperature=arrhenius")
        return asset_settings(model, fleet=fleet, detect=detect or None, laws=laws or None, **given)

    def require_threshold(self, otherwise_known: bool) -> None:
        if self.threshold is None and self.relative_threshold is None and not otherwise_known:
            message = (
                "Give the level at which an asset counts as failed, or --relative-threshold, "
                "or --signal COLUMN=THRESHOLD, or learn from --ends-in-failure."
            )
            raise typer.BadParameter(message, param_hint="--threshold")


def asset_settings(model: str | None, **given: Any) -> "AssetSettings":
    """Only what was given counts as set."""
    from pydantic import ValidationError

    from app.services.common.settings import AssetSettings

    try:
        given["model"] = json.loads(model) if model and model.lstrip().startswith("{") else model
    except ValueError as error:
        raise typer.BadParameter(f"It is not valid JSON: {error}.", param_hint="--model") from None
    try:
        return AssetSettings(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        option, *inside = map(str, fault["loc"])
        reason = "There is no such setting." if fault["type"] == "extra_forbidden" else fault["msg"]
        setting = f"{'.'.join(inside[1:])!r}: " if inside[1:] else ""
        message = setting + with_flags(reason.removeprefix("Value error, ").replace("Send", "Give"))
        hint = "--law" if option == "laws" else with_flags(f"`{option}`")
        raise typer.BadParameter(message, param_hint=hint) from None
