"""Predictions as text for the terminal and the report."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from app.cli.options import with_flags
from app.cli.text.wording import HEALTH_INDEX, NOTHING, Grid, counted, figure, percent, some_of, with_unit
from app.services.common.reports import PredictionReport, Time
from app.services.offline.learning import FileFleet
from engine.core.rows import VALUE

_NEVER = "never"
_MOST_WARNINGS, _MOST_NOTES = 12, 12
_FIGURE = re.compile(r"-?\d[\d.]*(e[-+]\d+)?")
_DAYS_WITH_A_CLOCK = 3
_MOST_LEADING, _MOST_RANKED, _LEAST_SHARE = 3, 6, 0.01


def prediction_grid(reports: Sequence[PredictionReport], confidence: float, horizon: float | None) -> Grid:
    unit, thresholds = reports[0].time_unit, {report.threshold for report in reports}
    calendar = any(isinstance(report.time, str) for report in reports)
    columns = {
        "Asset": [report.asset for report in reports],
        "Status": [report.status.replace("_", " ") for report in reports],
    }
    if not all(report.running for report in reports):
        columns["Now"] = ["running" if report.running else "stopped" for report in reports]
    by_health = all(map(_is_by_health, reports))
    if any(each.name != VALUE for report in reports for each in report.signals):
        if not by_health:
            columns["Limited by"] = [report.limited_by or NOTHING for report in reports]
        columns["Leading signals"] = [
            _shares({each.name: each.weight for each in report.signals}, _MOST_LEADING) or NOTHING
            for report in reports
        ]
    labels = len(columns)
    columns["Readings"] = [f"{report.readings:,}" for report in reports]
    levels = [report.level.mean if report.level else None for report in reports]
    if by_health:
        columns[HEALTH_INDEX] = [NOTHING if level is None else f"{level:z.2f}" for level in levels]
    else:
        columns["Level"] = [figure(level, 4) for level in levels]
    if len(thresholds) > 1:
        columns["Threshold"] = [figure(report.threshold, 4) for report in reports]
    headers = (
        with_unit("RUL", unit),
        f"{100 * confidence:g}% interval",
        with_unit("Fails at", "UTC" if calendar else unit),
    )
    columns |= zip(headers, map(list, zip(*map(rul_cells, reports), strict=True)), strict=True)
    if any(running := [_running_time(report) for report in reports]):
        columns[with_unit("Running RUL", unit)] = [each or NOTHING for each in running]
    if horizon is not None:
        header = f"Within {horizon:g} {unit or ''}".rstrip()
        columns[header] = [percent(report.p_fail_within) for report in reports]
    threshold = thresholds.pop() if len(thresholds) == 1 else None
    title = f"Model {reports[0].model}" + ("" if threshold is None else f", threshold {threshold:.10g}")
    title = "Learned health" if by_health else title
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Grid(list(columns), rows, labels=labels, title=f"{title}, most urgent first")


def learned(fleet: FileFleet | None, ended: Sequence[str], running: int) -> Iterator[str]:
    """`ended` are the assets that are said to have failed."""
    if ended:
        yield f"Failed at their last reading: {counted(len(ended), 'asset')} ({some_of(ended)})."
        if not running:
            yield "No asset is left to predict. Name those that still run with --running."
    if fleet is None:
        return
    finished = sum(life.failed for life in fleet.lives.values())
    others = f" and {len(fleet.lives) - finished:,} unfinished" if finished < len(fleet.lives) else ""
    yield f"Learned from {counted(finished, 'finished life', 'finished lives')}{others} in the file."
    if (len(ranking := fleet.ranking) > 1 and finished) or fleet.prior.health:
        lead = "The most telling signals" if fleet.prior.health else "Shares of the failures"
        shares = _shares(ranking, _MOST_RANKED)
        yield f"  {lead}: {shares}." if shares else "  No signal is known to tell of failure."


def verdict(report: PredictionReport, horizon: float | None) -> str:
    rul, unit = report.rul, f" {report.time_unit}" if report.time_unit else ""
    if report.status == "failed":
        return "Failed: its estimated level is at or past the threshold."
    if rul is None:
        return "There is no prediction yet."
    lead = "Degrading." if report.status == "degrading" else "No trend yet, so this is only a rough guide."
    chance = f"{100 * rul.confidence:g}%"
    if rul.median is None or rul.lower is None:
        return f"{lead} The chance that it never reaches the threshold is {percent(rul.p_never)}."
    interval = (
        f"at least {figure(rul.lower)}{unit}; it may never fail"
        if rul.upper is None
        else f"{figure(rul.lower)} to {figure(rul.upper)}{unit}"
    )
    within = f" Failure within {horizon:g}{unit}: {percent(report.p_fail_within)}." if horizon else ""
    running = f" That is {left}{unit} of running." if (left := _running_time(report)) else ""
    return f"{lead} About {figure(rul.median)}{unit} left ({chance} interval: {interval}).{running}{within}"


def remarks(reports: Sequence[PredictionReport]) -> Iterator[str]:
    statuses = {report.status for report in reports}
    yield "RUL is the median time left after an asset's latest reading."
    if any(map(_is_by_health, reports)):
        yield "The health index is 0 when new and about 1 at failure."
    elif "healthy" in statuses:
        yield "A healthy asset shows no trend toward the threshold yet, so its RUL is only a rough guide."
    if "warming_up" in statuses:
        yield "An asset that is warming up has too few readings for a prediction."
    if any(map(_running_time, reports)):
        yield "Running RUL leaves out the time that the machine is expected to stand."
    yield from _notes(reports)
    yield from warnings({report.asset: report.warnings for report in reports})


def warnings(by_asset: Mapping[str, Sequence[str]]) -> Iterator[str]:
    warned = defaultdict(list)
    for asset, own in by_asset.items():
        for warning in own:
            warned[warning].append(asset)
    for warning in list(warned)[:_MOST_WARNINGS]:
        yield f"{some_of(warned[warning])}: {with_flags(warning)}"
    if len(warned) > _MOST_WARNINGS:
        yield f"There are {len(warned) - _MOST_WARNINGS:,} more warnings, which --json lists."


def set_aside(flags_by_asset: Mapping[str, Counter[str]]) -> Iterator[str]:
    total = sum(flags_by_asset.values(), Counter[str]())
    if stopped := total.pop("stopped", 0):
        assets = some_of([name for name, flags in flags_by_asset.items() if flags["stopped"]])
        yield f"Readings of a stopped machine, not counted as wear: {stopped:,} (in {assets})."
    if total:
        kinds = ", ".join(f"{count:,} {flag}" for flag, count in total.most_common())
        assets = some_of([name for name, flags in flags_by_asset.items() if flags.keys() & total.keys()])
        yield f"Suspect readings, kept from the model: {kinds} (in {assets})."


def _is_by_health(report: PredictionReport) -> bool:
    return report.limited_by is None and report.threshold is not None


def _shares(shares: Mapping[str, float], most: int) -> str:
    leading = sorted(shares, key=lambda name: -shares[name])[:most]
    return ", ".join(f"{name} {shares[name]:.0%}" for name in leading if shares[name] >= _LEAST_SHARE)


def _notes(reports: Sequence[PredictionReport]) -> Iterator[str]:
    """Notes that differ only in their figures are said once, for the first asset that has one."""
    alike = defaultdict[str, list[tuple[str, str]]](list)
    for report in reports:
        for note in report.notes:
            alike[_FIGURE.sub("", note)].append((report.asset, note))
    for (asset, note), *others in list(alike.values())[:_MOST_NOTES]:
        yield f"{asset}: {note}"
        if others:
            figures = "" if all(other == note for _, other in others) else ", with other figures"
            yield f"  Likewise{figures}: {some_of([name for name, _ in others])}."
    if len(alike) > _MOST_NOTES:
        yield "There are more notes, which --json and --report give."


def _running_time(report: PredictionReport) -> str | None:
    """The median RUL in running time, where that reads differently."""
    if report.rul is None or report.running_rul is None:
        return None
    running = figure(report.running_rul.median)
    return None if running == figure(report.rul.median) else running


def rul_cells(report: PredictionReport) -> tuple[str, str, str]:
    rul, failure = report.rul, report.failure_at
    if rul is None or failure is None:
        return NOTHING, NOTHING, NOTHING
    if report.status == "failed":
        return "0", NOTHING, _when(report.time, failure.median)
    median, lower, upper = (figure(each, missing=_NEVER) for each in (rul.median, rul.lower, rul.upper))
    return median, NOTHING if rul.lower is None else f"{lower} to {upper}", _when(report.time, failure.median)


def _when(latest: Time | None, failure: Time | None) -> str:
    """The time of day is given only for a failure that is near."""
    if not isinstance(failure, str):
        return figure(failure, 4)
    moment = datetime.fromisoformat(failure)
    near = (moment - datetime.fromisoformat(str(latest))).days < _DAYS_WITH_A_CLOCK
    return f"{moment:%Y-%m-%d %H:%M}" if near else f"{moment:%Y-%m-%d}"
