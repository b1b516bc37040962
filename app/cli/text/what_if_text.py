"""A plan, the predictions under it and what is known of conditions, as text."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from app.cli.text import prediction_text
from app.cli.text.wording import Grid, figure, percent, with_unit
from app.services.common.reports import PredictionReport
from engine.load.findings import Finding
from engine.load.plan import Plan, Step


def beside(grid: Grid, planned: Sequence[PredictionReport]) -> Grid:
    """With columns for the prediction under the plan, which `planned` has for each row."""
    within = any(report.p_fail_within is not None for report in planned)
    headers = [with_unit("What-if RUL", planned[0].time_unit), "Its interval", *["Within it"] * within]
    cells = [
        [*prediction_text.rul_cells(report)[:2], *[percent(report.p_fail_within)] * within]
        for report in planned
    ]
    rows = [row + more for row, more in zip(grid.rows, cells, strict=True)]
    return replace(grid, headers=grid.headers + headers, rows=rows)


def life(report: PredictionReport) -> str:
    rul, unit = report.rul, f" {report.time_unit}" if report.time_unit else ""
    if rul is None:
        return "not known"
    median, interval, _ = prediction_text.rul_cells(report)
    if rul.median is None:
        return f"no end in sight ({percent(rul.p_never)} that it never fails)"
    return f"about {median}{unit} ({100 * rul.confidence:g}% interval: {interval})"


def in_words(plan: Plan) -> str:
    return f"What if: {'; then '.join(map(_step, plan.steps)) or 'as usual'}."


def of_new_member(report: PredictionReport) -> Iterator[str]:
    yield f"  The life of a new one: {life(report)}."
    yield from (f"  {warning}" for warning in report.warnings)


def remarks(usual: Sequence[PredictionReport], planned: Mapping[str, PredictionReport]) -> Iterator[str]:
    """The warnings that only the plan brings."""
    further = {
        report.asset: [
            f"What if: {each}" for each in planned[report.asset].warnings if each not in report.warnings
        ]
        for report in usual
        if report.asset in planned
    }
    return prediction_text.warnings(further)


def fleet_findings(findings: Sequence[Finding]) -> Iterator[str]:
    return (f"  {finding.summary}" for finding in findings)


def own_findings(by_asset: Mapping[str, Sequence[Finding]]) -> Iterator[str]:
    """Each sentence once, with the assets of which it is said."""
    return prediction_text.warnings({name: [each.summary for each in own] for name, own in by_asset.items()})


def _step(step: Step) -> str:
    changes = [f"{name} {value:g}" for name, value in step.conditions.items()]
    changes += [] if step.duty is None else [f"duty {step.duty:g}"]
    return (", ".join(changes) or "as before") + (
        f" after {figure(step.start)}" if step.start else " from now"
    )
