"""`rulstream predict`."""

import json
from typing import Annotated

import typer

from app.cli import options
from app.cli.asset_flags import AssetFlags
from app.cli.flag_groups import with_flag_groups
from app.cli.table_flags import TableFlags


@with_flag_groups
def predict(
    file: options.File,
    *,
    asset_flags: AssetFlags,
    model: options.Model = None,
    confidence: options.Confidence = 0.9,
    horizon: Annotated[float | None, options.positive("Add the chance of failure within this time.")] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="TIME", help="Use only the readings up to this time.")
    ] = None,
    what_if: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="Also predict with a condition or the duty held at this, as in load=0.8. Repeat it for "
            "several, or give a plan's steps as JSON.",
        ),
    ] = None,
    no_learn: Annotated[
        bool, typer.Option("--no-learn", help="Do not learn from the file's finished lives.")
    ] = False,
    as_json: options.AsJson = False,
    report: options.Report = None,
    table: TableFlags,
) -> None:
    """Predict when each asset in a file will fail. Needs no server."""
    learns_failure = table.ends_in_failure and not no_learn
    asset_flags.require_threshold(table.gives_threshold or learns_failure)
    options.require_other_file(report, file)

    from app.cli import compiling, file_predictions, plan_flag, source
    from app.cli.text import terminal
    from app.services.offline import learning, predict

    settings = asset_flags.settings(model)
    with terminal.plain_errors(), compiling.announced():
        recording = source.read(file, table).suited_to(settings, as_of)
        account = source.account_of(recording)
        terminal.say(account, aside=as_json)
        settings = predict.fitted_to(settings, recording.layout)
        plan = plan_flag.plan_of(what_if, settings.conditions or []) if what_if else None
        recording = recording if as_of is None else recording.until(as_of)
        with terminal.progress("Learning", None):
            fleet = None if no_learn else learning.fleet_in(recording, settings)
        question = file_predictions.Question(confidence, horizon, plan)
        found = file_predictions.of(recording, settings, fleet, question, drawn=report is not None)
        # Written first, so that a reader that closes the pipe early does not cost the report.
        if report is not None:
            found.write(report, source.name_of(file), account, recording.layout)
        terminal.say([*found.learned, *found.screening], aside=as_json)
        if as_json:
            print(json.dumps(found.as_json, indent=2))
        elif found.running:
            terminal.show(found.grid)
            terminal.say(["", *found.remarks])
        if report is not None:
            terminal.say([f"Wrote {report}"], aside=as_json)
