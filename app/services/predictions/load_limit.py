"""The hardest use, in one condition or in the duty, at which an asset lasts until a time at a given risk."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np

from app.errors import InvalidError
from app.formats.scalars import quoted
from app.services.common.reports import Answer
from app.services.common.settings import machine_of
from app.services.predictions.what_if import require_condition, under
from app.services.state.asset_state import AssetState
from engine.core.prediction import Prediction
from engine.load.findings import Finding
from engine.load.plan import Plan, Step
from engine.machine.what_if import findings

Outcome = Literal["found", "any", "none", "cannot_tell", "no_prediction"]

# The risk can rise again far below the values seen, where the interval widens, so a scan comes first.
_SCANNED, _HALVINGS = 9, 10
# A positive condition is eased to no less than this share of its lowest value: at zero it may mean a stop.
_LEAST_SHARE = 0.25
_LEAST_DUTY = 0.01


@dataclass(frozen=True, slots=True)
class Goal:
    condition: str | None
    """None is the duty."""
    horizon: float
    risk: float


class LimitReport(Answer):
    condition: str | None
    """Null for the duty."""
    outcome: Outcome
    """`found`: `value` is the limit. `any`: even the hardest value seen, which is `value`, meets the risk.
    `none`: no value does, and `value` comes nearest. `cannot_tell`: the data do not show this condition's
    effect. `no_prediction`: the asset has failed, or has too few readings."""
    value: float | None
    side: Literal["at_most", "at_least"] | None
    """`at_least` for a condition whose higher values are the gentler."""
    p_fail_within: float | None
    """At `value`."""
    warnings: list[str]
    """Those of the prediction at `value`."""


def limit_of(asset_state: AssetState, plan: Plan, goal: Goal) -> LimitReport:
    """The goal's condition is held at one value from now on. All else follows `plan`."""
    ends = (1.0, _LEAST_DUTY) if goal.condition is None else _ends(_finding(asset_state, goal.condition))
    planned = under(asset_state, plan).prediction
    unanswered = LimitReport(
        **asset_state.heading(),
        condition=goal.condition,
        outcome="cannot_tell",
        value=None,
        side=None,
        p_fail_within=None,
        warnings=[],
    )
    if planned.rul is None or planned.status == "failed":
        return unanswered.model_copy(update={"outcome": "no_prediction"})
    if ends is None:
        return unanswered

    @cache
    def predicted(value: float) -> Prediction:
        return under(asset_state, _holding(plan, goal.condition, value)).prediction

    def chance(value: float) -> float:
        rul = predicted(value).rul
        return 1.0 if rul is None else rul.cdf(goal.horizon)

    outcome, value = _search(chance, goal.risk, *ends)
    return unanswered.model_copy(
        update={
            "outcome": outcome,
            "value": value,
            "side": "at_most" if ends[0] > ends[1] else "at_least",
            "p_fail_within": chance(value),
            "warnings": list(predicted(value).warnings),
        }
    )


def _finding(asset_state: AssetState, condition: str) -> Finding:
    machine = machine_of(asset_state.asset)
    require_condition(condition, machine, "condition")
    finding = next(each for each in findings(machine, asset_state.state) if each.condition == condition)
    if finding.law == "category":
        raise InvalidError(
            f"{quoted(condition)} is a category, so it has no highest value. Ask what-if for each code.",
            field="condition",
        )
    return finding


def _ends(finding: Finding) -> tuple[float, float] | None:
    """The hardest value seen, and one that is gentler than any seen by the width of their range."""
    lowest, highest, coefficient = finding.lowest, finding.highest, finding.coefficient
    if not finding.can_tell or coefficient is None or lowest is None or highest is None:
        return None
    if coefficient.value < 0:
        return lowest, 2 * highest - lowest
    gentlest = 2 * lowest - highest
    return highest, max(gentlest, _LEAST_SHARE * lowest) if lowest >= 0 else gentlest


def _holding(plan: Plan, condition: str | None, value: float) -> Plan:
    steps = plan.steps if plan.steps and plan.steps[0].start == 0 else (Step(), *plan.steps)
    if condition is None:
        return Plan(tuple(replace(step, duty=value) for step in steps))
    return Plan(tuple(replace(step, conditions={**step.conditions, condition: value}) for step in steps))


def _search(
    chance: Callable[[float], float], risk: float, hardest: float, gentlest: float
) -> tuple[Outcome, float]:
    values: list[float] = np.linspace(hardest, gentlest, _SCANNED).tolist()
    first = next((place for place, value in enumerate(values) if chance(value) <= risk), None)
    if first is None:
        return "none", min(reversed(values), key=chance)
    if first == 0:
        return "any", hardest
    too_hard, safe = values[first - 1], values[first]
    for _ in range(_HALVINGS):
        middle = (too_hard + safe) / 2
        too_hard, safe = (too_hard, middle) if chance(middle) <= risk else (middle, safe)
    return "found", safe
