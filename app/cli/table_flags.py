"""The flags that say how to read a table, declared once for `predict`, `backtest` and `push`."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import typer


def _flag(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Reading the file")


@dataclass(frozen=True)
class TableFlags:
    time: Annotated[
        str | None,
        _flag("The column of times, by name or number; 'header' for times across the top.", "COLUMN"),
    ] = None
    value: Annotated[
        list[str] | None, _flag("A column of readings. Repeat it for several; '*' is all.", "COLUMN")
    ] = None
    signal: Annotated[
        list[str] | None,
        _flag("One of a machine's signals. Repeat it for several; '*' is all.", "COLUMN[=THRESHOLD]"),
    ] = None
    condition: Annotated[
        list[str] | None, _flag("A column of speed, load or the like. Repeat it for several.", "COLUMN")
    ] = None
    ends_in_failure: Annotated[
        bool, _flag("Each series ends at a failure. Needs no threshold.", None, "--ends-in-failure")
    ] = False
    running: Annotated[
        list[str] | None,
        _flag("Except for these assets, which still run, such as 'test*'. Repeat it for several.", "PATTERN"),
    ] = None
    asset: Annotated[str | None, _flag("The column that names each row's asset.", "COLUMN")] = None
    sheet: Annotated[str | None, _flag("A workbook's sheet.", "NAME")] = None
    encoding: Annotated[str | None, _flag("The text's encoding, such as cp1252.", "NAME")] = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, _flag("How to read 03/04/2025.")] = None
    decimal: Annotated[Literal["point", "comma"] | None, _flag("The decimal mark.")] = None
    timezone: Annotated[
        str | None, _flag("Of timestamps with no offset, such as Europe/Oslo; else UTC.", "ZONE")
    ] = None
    quality: Annotated[
        str | None,
        _flag("The column that marks bad readings, or none. COLUMN=0 says that 0 is good.", "COLUMN"),
    ] = None
    value_unit: Annotated[str | None, _flag("What to convert values such as '950 mV' to.", "UNIT")] = None
    on_conflict: Annotated[
        Literal["reject", "replace"], _flag("What to do with a second value at the same time.")
    ] = "reject"

    def __post_init__(self) -> None:
        if self.running and not self.ends_in_failure:
            raise typer.BadParameter("It goes with --ends-in-failure.", param_hint="--running")

    @property
    def gives_threshold(self) -> bool:
        return any("=" in signal for signal in self.signal or ())
