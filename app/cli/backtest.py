"""`rulstream backtest`."""

import json
import textwrap
from typing import Annotated

import typer

from app.cli import options
from app.cli.asset_flags import AssetFlags, asset_settings
from app.cli.flag_groups import with_flag_groups
from app.cli.table_flags import TableFlags

_VERDICT_WIDTH = 80


@with_flag_groups
def backtest(
    file: options.File,
    *,
    asset_flags: AssetFlags,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A name or JSON settings. Repeat it; left out, all are tried."),
    ] = None,
    planned_cost: Annotated[float, options.positive("The cost of a planned replacement.")] = 1,
    failure_cost: Annotated[float, options.positive("The cost of a failure.")] = 10,
    as_json: options.AsJson = False,
    report: options.Report = None,
    table: TableFlags,
) -> None:
    """See how well each model would have predicted a file's past failures. Needs no server."""
    asset_flags.require_threshold(table.gives_threshold or table.ends_in_failure)
    options.require_other_file(report, file)

    from app.cli import compiling, source
    from app.cli.report.page import write_page
    from app.cli.text import backtest_text, terminal, wording
    from app.services.offline import backtest, charts, predict

    models = [asset_settings(choice).chosen_model() for choice in model or ()]
    settings = asset_flags.settings()
    with terminal.plain_errors(), compiling.announced():
        recording = source.read(file, table).suited_to(settings)
        account = source.account_of(recording)
        terminal.say(account, aside=as_json)
        settings = predict.fitted_to(settings, recording.layout)
        result, lives = backtest.backtest_file(
            recording, settings, models, (planned_cost, failure_cost), terminal.progress
        )

        summary, grids = backtest_text.summary(result), backtest_text.grids(result)
        title, verdict = backtest_text.verdict_title(result), result.verdict.text
        remarks = list(backtest_text.remarks(result, recording.layout))
        if report is not None:
            write_page(
                report,
                "backtest",
                source=source.name_of(file),
                account=account,
                verdict={"title": title, "text": verdict},
                summary=summary,
                grids=grids,
                remarks=remarks,
                axes=wording.axes(recording.layout, result.time_unit, result.signal),
                rankings=result.rankings,
                signals=charts.failed_lives(lives),
            )
        terminal.say(
            ["", f"{title}:", *textwrap.wrap(verdict, _VERDICT_WIDTH, break_on_hyphens=False), "", summary],
            aside=as_json,
        )
        if as_json:
            print(json.dumps(result.model_dump(mode="json"), indent=2))
        else:
            for grid in grids:
                terminal.show(grid)
            terminal.say(["", *remarks])
        if report is not None:
            terminal.say([f"Wrote {report}"], aside=as_json)
