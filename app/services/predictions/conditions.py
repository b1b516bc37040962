"""What is known of each condition's effect on the pace of wear."""

from typing import Any

from app.formats.scalars import finite
from app.services.common.reports import Answer, Report
from app.services.common.settings import Defaults, machine_of, parse_settings
from app.services.state.asset_state import AssetState
from engine.load.findings import Finding
from engine.load.laws import Law
from engine.machine.what_if import findings


class CoefficientReport(Report):
    """With its 90% interval. It is positive if wear is faster at higher values."""

    value: float | None
    lower: float | None
    upper: float | None
    unit: str
    """`eV` for an activation energy, `exponent` for a power law, or `per unit` of the log of the pace."""


class ConditionReport(Report):
    name: str
    unit: str | None
    law: Law | None
    """The one named in `laws`, or else the one that the evidence favours."""
    can_tell: bool
    """Whether the data show an effect on the pace of wear. False does not mean that there is none."""
    coefficient: CoefficientReport | None
    lowest: float | None
    highest: float | None
    """Beyond these two, an answer is an extrapolation."""
    usual: float | None
    categories: list[float]
    """The codes seen, where the law is `category`."""
    summary: str
    """All of this in words."""


class AssetConditions(Answer):
    duty: float
    """The share of the time that it usually runs."""
    conditions: list[ConditionReport]


def conditions_of(asset_state: AssetState) -> AssetConditions:
    settings = parse_settings(asset_state.asset.settings)
    found = findings(machine_of(asset_state.asset), asset_state.state)
    return AssetConditions(
        **asset_state.heading(),
        duty=asset_state.life_state.cleaning.duty,
        conditions=[ConditionReport(**described(each, settings)) for each in found],
    )


def described(finding: Finding, settings: Defaults) -> dict[str, Any]:
    """The fields of a `ConditionReport`."""
    coefficient = None
    if finding.coefficient is not None:
        value, lower, upper = map(finite, finding.coefficient)
        coefficient = CoefficientReport(value=value, lower=lower, upper=upper, unit=finding.unit)
    return {
        "name": finding.condition,
        "unit": settings.unit_of(finding.condition),
        "law": finding.law,
        "can_tell": finding.can_tell,
        "coefficient": coefficient,
        "lowest": finding.lowest,
        "highest": finding.highest,
        "usual": finding.usual,
        "categories": list(finding.categories),
        "summary": finding.summary,
    }
