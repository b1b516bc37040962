"""A backtest's results as text for the terminal and the report."""

from collections.abc import Iterator

from app.cli.text.wording import NOTHING, Grid, counted, figure, percent
from app.formats.tables.layout import Layout
from app.services.offline.scores import BacktestReport, CostReport, Ranking
from engine.core.rows import VALUE

_FEW_LIVES = 10


def verdict_title(result: BacktestReport) -> str:
    ranking = result.rankings[0]
    top = "the best model, " if len(ranking.models) > 1 else ""
    return f"Verdict on {top}{ranking.models[0].model}, {'as a fleet' if ranking.as_fleet else 'cold'}"


def summary(result: BacktestReport) -> str:
    short = result.assets - result.failures - result.survivors
    survivors = f", {result.survivors:,} did not (these only teach the fleet)" if result.survivors else ""
    unusable = f", {short:,} had too few readings to use" if short else ""
    tested = (
        "" if result.signal in (None, VALUE) else f' Tested on "{result.signal}", which fails most often.'
    )
    return f"Lives: {result.failures:,} failed{survivors}{unusable}.{tested}"


def grids(result: BacktestReport) -> list[Grid]:
    found = [_stage_grid(result), *(_ranking_grid(ranking) for ranking in result.rankings)]
    return found if result.costs is None else [*found, _cost_grid(result.costs, result.time_unit)]


def remarks(result: BacktestReport, layout: Layout) -> Iterator[str]:
    unit, modes = result.time_unit or "units of time", {ranking.as_fleet for ranking in result.rankings}
    yield "Each life is predicted from its readings so far. Rankings are of 10%, 20% ... 90% of its length."
    yield "  Score: the 90% interval's width plus its misses. It ranks the models: lower is better."
    yield "  Lifetimes alone: the score of a guess from age and the other lives' lengths, with no readings."
    yield "  Held: 90% intervals that held the truth. About 90% is honest."
    yield "  Held late: the same at 95%, 97% and 99% of life."
    yield "  Early: failures that came before the interval: the costly miss. About 5% is honest."
    yield "  Accuracy: 1 less the median's relative error. 1 is perfect."
    yield "  ±20%: medians within 20% of the truth."
    yield f"  Horizon: how long before failure the errors stayed small, in {unit}. Higher is better."
    yield f"  CRPS: the error of the whole distribution, in {unit}. Lower is better."
    if any(ranking.sample for ranking in result.rankings):
        yield "Slow models ran on a sample, as its own small fleet. Name one with --model to test it in full."
    if True not in modes:
        yield "With one life there is no fleet to learn from."
    if result.signal is not None and layout.conditions:
        yield "The conditions' effect was removed in hindsight, so live predictions may be worse."
    if result.signal is None:
        yield "Without a threshold, health is learned from the other lives, whatever the model."
    elif False not in modes:
        yield "Without a threshold there is no cold run: the failure level is learned from the other lives."
    if result.failures < _FEW_LIVES:
        yield f"With only {counted(result.failures, 'failure')}, small differences between models are chance."


def _stage_grid(result: BacktestReport) -> Grid:
    rows = [
        [
            f"{stage.share_of_life:.0%}",
            f"{stage.interval_score:.2f}",
            NOTHING if stage.lifetimes_interval_score is None else f"{stage.lifetimes_interval_score:.2f}",
            percent(stage.coverage),
            percent(stage.failed_early),
            f"{stage.accuracy:.2f}",
            f"{stage.predictions:,}",
        ]
        for stage in result.verdict.stages
    ]
    headers = ["Life used", "Score", "Lifetimes alone", "Held", "Early", "Accuracy", "Lives"]
    return Grid(headers, rows, title=f"By stage of life, for {result.rankings[0].models[0].model}")


def _ranking_grid(ranking: Ranking) -> Grid:
    rows = [
        [
            each.model,
            f"{each.interval_score:.2f}",
            percent(each.coverage),
            percent(each.late_life.coverage if each.late_life else None),
            percent(each.failed_early),
            f"{each.accuracy:.2f}",
            percent(each.alpha_lambda),
            figure(each.prognostic_horizon),
            figure(each.crps),
        ]
        for each in ranking.models
    ]
    lives = ("a sample of " if ranking.sample else "") + counted(ranking.lives, "life", "lives")
    mode = "As a fleet (taught by other lives)" if ranking.as_fleet else "Cold (own readings alone)"
    headers = ["Model", "Score", "Held", "Held late", "Early", "Accuracy", "±20%", "Horizon", "CRPS"]
    return Grid(headers, rows, title=f"{mode}, on {lives}, best first")


def _cost_grid(costs: CostReport, unit: str | None) -> Grid:
    age = "none pays" if costs.best_age is None else f"{figure(costs.best_age)} {unit or ''}".rstrip()
    policies = {
        f"Follow {costs.model} ({counted(costs.failures, 'failure')})": costs.advice,
        f"Best fixed age, in hindsight ({age})": costs.fixed_age,
        "Run to failure": costs.run_to_failure,
    }
    return Grid(
        ["Policy", f"Cost per {unit or 'unit of time'}", "Relative"],
        [[name, figure(rate), f"{rate / costs.run_to_failure:.0%}"] for name, rate in policies.items()],
        title=f"Cost over {counted(costs.lives, 'life', 'lives')}, "
        f"at {costs.planned_cost:,.10g} a planned replacement and {costs.failure_cost:,.10g} a failure",
    )
