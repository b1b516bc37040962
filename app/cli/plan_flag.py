"""`--what-if` as a plan of use."""

import json
from typing import Any

import typer
from pydantic import ValidationError

from app.cli.options import named_values
from app.cli.text.terminal import printable
from app.formats.scalars import quoted
from app.services.predictions.what_if import PlanBody
from engine.load.plan import Plan

_FLAG = "--what-if"


def plan_of(entries: list[str], conditions: list[str]) -> Plan:
    """From entries such as load=0.8 and duty=0.5, which hold from now on, or from one that is JSON."""
    is_json = len(entries) == 1 and entries[0].lstrip().startswith(("[", "{"))
    try:
        plan = PlanBody.model_validate(_loaded(entries[0]) if is_json else _held(entries, conditions)).read()
    except ValidationError as error:
        fault = error.errors()[0]
        raise _refusal(
            f"{fault['loc'][-1]}: {fault['msg'].removeprefix('Value error, ').rstrip('.')}."
        ) from None
    if unknown := [name for name in plan.names if name not in conditions]:
        known = ", ".join([*conditions, "duty"])
        raise _refusal(f"{quoted(unknown[0])} is none of: {known}. Name its column with --condition.")
    return plan


def _loaded(text: str) -> dict[str, Any]:
    """The API's body, its list of steps, or one step."""
    try:
        given = json.loads(text)
    except ValueError as error:
        raise _refusal(f"It is not valid JSON: {error}.") from None
    if isinstance(given, list):
        return {"plan": given}
    return given if "plan" in given else {"plan": [given]}


def _held(entries: list[str], conditions: list[str]) -> dict[str, Any]:
    values = {name: _number(text) for name, text in named_values(entries, _FLAG, "load=0.8").items()}
    duty = None if "duty" in conditions else values.pop("duty", None)
    return {"plan": [{"conditions": values, "duty": duty}]}


def _number(text: str) -> float | str:
    """Other text is left for the plan's own check to explain."""
    try:
        return float(text)
    except ValueError:
        return text


def _refusal(message: str) -> typer.BadParameter:
    return typer.BadParameter(printable(message), param_hint=_FLAG)
