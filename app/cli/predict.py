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

    from app.cli import compiling, file_predictions, source
    from app.cli.text import terminal
    from app.services.offline import learning, predict

    settings = asset_flags.settings(model)
    with terminal.plain_errors(), compiling.announced():
        recording = source.read(file, table).suited_to(settings, as_of)
        account = source.account_of(recording)
        terminal.say(account, aside=as_json)
        settings = predict.fitted_to(settings, recording.layout)
        recording = recording if as_of is None else recording.until(as_of)
        with terminal.progress("Learning", None):
            fleet = None if no_learn else learning.fleet_in(recording, settings)
        found = file_predictions.of(recording, settings, fleet, confidence, horizon, drawn=report is not None)
        # Written first, so that a reader that closes the pipe early does not cost the report.
        if report is not None:
            found.write(report, source.name_of(file), account, recording.layout)
        terminal.say([*found.learned, *found.screening], aside=as_json)
        if as_json:
            print(json.dumps([each.model_dump(mode="json") for each in found.predictions], indent=2))
        elif found.running:
            terminal.show(found.grid)
            terminal.say(["", *found.remarks])
        if report is not None:
            terminal.say([f"Wrote {report}"], aside=as_json)
