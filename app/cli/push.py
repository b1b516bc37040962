"""`rulstream push`."""

from typing import Annotated, Literal

import typer

from app.cli import options
from app.cli.asset_flags import AssetFlags
from app.cli.flag_groups import with_flag_groups
from app.cli.table_flags import TableFlags


@with_flag_groups
def push(
    file: options.File,
    *,
    url: Annotated[
        str, typer.Option("--url", metavar="URL", help="The service, such as http://localhost:8000.")
    ],
    fleet: Annotated[str | None, typer.Option(metavar="NAME", help="The fleet that new assets join.")] = None,
    asset_flags: AssetFlags,
    model: options.Model = None,
    life: Annotated[
        str | None,
        typer.Option(
            metavar="N|current", help="For a meter that restarts at 0: the life that the times count in."
        ),
    ] = None,
    key: Annotated[
        str | None, typer.Option("--key", metavar="KEY", envvar="RULSTREAM_KEY", help="An API key.")
    ] = None,
    table: TableFlags,
) -> None:
    """Upload a file to a service, creating what is missing. Running it again is safe."""
    import rulstream
    from app.cli import source, upload
    from app.cli.text import terminal
    from app.errors import InvalidError
    from app.services.offline.predict import fitted_to

    chosen_life = _life(life)
    if chosen_life is not None and table.ends_in_failure:
        raise typer.BadParameter(
            "With --life, report the failure as an event.", param_hint="--ends-in-failure"
        )
    settings = asset_flags.settings(model, fleet)
    try:
        client = rulstream.Client(url, key, retries=4)
    except ValueError as error:
        raise typer.BadParameter(terminal.printable(options.with_flags(str(error)))) from None
    with terminal.plain_errors(), client:
        recording = source.read(file, table).suited_to(settings)
        terminal.say(source.account_of(recording))
        try:
            terminal.say(upload.create_missing(client, recording, fitted_to(settings, recording.layout)))
            terminal.say(upload.send(client, recording, table.on_conflict, chosen_life))
        except rulstream.UnavailableError as error:
            raise InvalidError(f"{error} Then run this command again: nothing is stored twice.") from None
        except rulstream.RulstreamError as error:
            mend = " Give a key with --key or RULSTREAM_KEY." if error.status == 401 else ""
            raise InvalidError(f"The service refused: {error}{mend}") from None


def _life(text: str | None) -> int | Literal["current"] | None:
    if text is None:
        return None
    if text == "current":
        return "current"
    if not text.isdecimal() or int(text) < 1:
        raise typer.BadParameter("Give a life's number from 1, or current.", param_hint="--life")
    return int(text)
