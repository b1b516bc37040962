"""A plan of use as users write it, and the prediction under it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, field_validator

from app.errors import InvalidError
from app.formats.scalars import CODES_FOR_LABELS, LARGEST_NUMBER, TimeKind, is_label, quoted
from app.services.common.settings import MOST_CONDITIONS, AssetSettings, Name, machine_of
from app.services.state.asset_state import AssetState
from app.services.state.lives import current_life
from app.services.state.unstored import unstored_asset
from engine.core.model import Settings
from engine.load.plan import MOST_STEPS, Plan, Step
from engine.machine.machine import Machine
from engine.machine.state import MachinePrior
from engine.machine.what_if import new_member, what_if


def _no_label(value: Any) -> Any:
    if is_label(value):
        raise ValueError(f"{quoted(value)} is not a number. {CODES_FOR_LABELS}")
    return value


_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_Value = Annotated[_Number, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER), BeforeValidator(_no_label)]


class PlanStep(Settings):
    """What it leaves out goes on as before."""

    start: _Number = Field(default=0.0, alias="from", ge=0, le=LARGEST_NUMBER)
    """From the latest reading, in the unit of RUL."""

    conditions: dict[Name, _Value] = Field(default_factory=dict, max_length=MOST_CONDITIONS)

    duty: Annotated[_Number, Field(ge=0, le=1)] | None = None
    """The share of the time spent running."""


class PlanBody(Settings):
    model_config = ConfigDict(defer_build=False)

    plan: list[PlanStep] = Field(max_length=MOST_STEPS)
    """In order of time. Until its first step, the machine is used as usual."""

    @field_validator("plan")
    @classmethod
    def _in_order(cls, steps: list[PlanStep]) -> list[PlanStep]:
        _as_plan(steps)
        return steps

    def read(self) -> Plan:
        return _as_plan(self.plan)


def _as_plan(steps: list[PlanStep]) -> Plan:
    return Plan(tuple(Step(step.start, step.conditions, step.duty) for step in steps))


def under(asset_state: AssetState, plan: Plan) -> AssetState:
    """The same state, whose reports are of the plan."""
    machine = machine_of(asset_state.asset)
    with _checking(plan, machine):
        return replace(asset_state, planned=what_if(machine, asset_state.state, plan))


def new_member_under(
    settings: AssetSettings, time_kind: TimeKind, prior: MachinePrior, plan: Plan
) -> AssetState:
    """An asset with no name and no readings, whose RUL is its whole life."""
    asset = unstored_asset("", settings, time_kind, None)
    machine = machine_of(asset)
    with _checking(plan, machine):
        planned = new_member(machine, prior, plan)
    return AssetState(asset, current_life(asset), machine.begin(prior), planned=planned)


@contextmanager
def _checking(plan: Plan, machine: Machine) -> Iterator[None]:
    """Around the engine's use of a plan, so that its refusal becomes the user's error."""
    for name in plan.names:
        require_condition(name, machine, "plan")
    try:
        yield
    except ValueError as error:
        raise InvalidError(f"The plan cannot be used: {str(error).rstrip('.')}.", field="plan") from error


def require_condition(name: str, machine: Machine, field: str) -> None:
    if name not in machine.conditions:
        known = ", ".join(map(quoted, machine.conditions))
        mend = f"The conditions are {known}." if known else "There are none, so only the duty can change."
        raise InvalidError(f"{quoted(name)} is not a condition here. {mend}", field=field)
