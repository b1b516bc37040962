"""What `predict` found for a file, ready for the terminal and the report."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from app.cli.report.page import write_page
from app.cli.text import prediction_text, terminal, what_if_text, wording
from app.formats.tables.layout import Layout
from app.services.common.reports import PredictionReport
from app.services.common.settings import AssetSettings, machine_of
from app.services.offline import charts, predict
from app.services.offline.learning import FileFleet, follow_in_fleet
from app.services.predictions.what_if import new_member_under, under
from engine.load.plan import Plan
from engine.machine.what_if import findings


@dataclass(frozen=True)
class Question:
    confidence: float
    horizon: float | None
    plan: Plan | None


@dataclass(frozen=True)
class FilePredictions:
    predictions: list[PredictionReport]
    """Most urgent first."""
    running: list[PredictionReport]
    """Those of the assets that are not said to have failed."""
    pictures: dict[str, charts.Picture]
    learned: list[str]
    screening: list[str]
    question: Question
    planned: dict[str, PredictionReport]
    """By asset, the prediction under the plan, if there is one."""

    @property
    def listed(self) -> list[PredictionReport]:
        return self.running or self.predictions

    @property
    def grid(self) -> wording.Grid:
        grid = prediction_text.prediction_grid(self.listed, self.question.confidence, self.question.horizon)
        if self.question.plan is None:
            return grid
        return what_if_text.beside(grid, [self.planned[each.asset] for each in self.listed])

    @property
    def remarks(self) -> list[str]:
        return [*prediction_text.remarks(self.listed), *what_if_text.remarks(self.listed, self.planned)]

    @property
    def as_json(self) -> list[dict[str, Any]]:
        planned = {name: {"what_if": each.model_dump(mode="json")} for name, each in self.planned.items()}
        return [each.model_dump(mode="json") | planned.get(each.asset, {}) for each in self.predictions]

    def write(self, path: Path, source: str, account: list[str], layout: Layout) -> None:
        write_page(
            path,
            "predict",
            source=source,
            account=account + self.screening,
            learned=self.learned,
            grid=self.grid,
            remarks=self.remarks[:1],
            verdicts=[self._verdict(each) for each in self.listed],
            axes=wording.axes(layout, self.listed[0].time_unit),
            pictures=[self.pictures[each.asset] for each in self.listed],
        )

    def _verdict(self, report: PredictionReport) -> str:
        if not self.running:
            return "Failed at its last reading."
        verdict, planned = (
            prediction_text.verdict(report, self.question.horizon),
            self.planned.get(report.asset),
        )
        if planned is None or planned.rul is None or planned.status == "failed":
            return verdict
        return f"{verdict} Under the plan: {what_if_text.life(planned)}."


def of(
    recording: predict.Recording,
    settings: AssetSettings,
    fleet: FileFleet | None,
    question: Question,
    *,
    drawn: bool,
) -> FilePredictions:
    predictions, pictures, set_aside, planned, found = [], {}, {}, {}, {}
    confidence, horizon, plan = question.confidence, question.horizon, question.plan
    listed = (recording.lives.keys() - recording.ended) or recording.ended
    points = charts.points_for_each(len(listed))
    with terminal.progress("Predicting", sum(map(len, recording.lives.values()))) as advance:
        for name, life in recording.lives.items():
            asset_state = follow_in_fleet(name, recording, settings, fleet, advance)
            predictions.append(asset_state.report(confidence, horizon))
            under_plan = None if plan is None else under(asset_state, plan)
            if under_plan is not None:
                planned[name] = under_plan.report(confidence, horizon)
            if fleet is None:
                found[name] = findings(machine_of(asset_state.asset), asset_state.state)
            flagged = predict.flags_of(asset_state, life)
            set_aside[name] = predict.set_aside(flagged)
            if drawn and name in listed:
                pictures[name] = charts.picture(
                    asset_state, predictions[-1], life, flagged, points, under_plan
                )
    predictions.sort(key=predict.urgency)
    running = [each for each in predictions if each.asset not in recording.ended]
    learned = list(prediction_text.learned(fleet, sorted(recording.ended), len(running)))
    if fleet is None:
        learned += what_if_text.own_findings(found)
    else:
        learned += what_if_text.fleet_findings(fleet.findings)
    if plan is not None:
        learned.append(what_if_text.in_words(plan))
    if plan is not None and fleet is not None:
        member = new_member_under(settings, recording.time_kind, fleet.prior, plan)
        learned += what_if_text.of_new_member(member.report(confidence))
    screening = list(prediction_text.set_aside(set_aside))
    return FilePredictions(predictions, running, pictures, learned, screening, question, planned)
