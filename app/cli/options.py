"""The options that the file commands share."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

_FLAGS = (
    "time|value|asset|sheet|encoding|date_order|decimal|timezone|quality|value_unit|"
    "threshold|relative_threshold|direction|time_unit|model|as_of|fleet|url|key|ends_in_failure|"
    "stopped_below|stopped_above|life|signal|condition|running"
)
_NAMED_OPTION = re.compile(rf"`({_FLAGS})(?:=([^`]*))?`")


def _positive(number: float | None) -> float | None:
    if number is not None and not 0 < number < math.inf:
        raise typer.BadParameter("Give a number above 0.")
    return number


def _probability(number: float) -> float:
    if not 0 < number < 1:
        raise typer.BadParameter("Give a number between 0 and 1, such as 0.9.")
    return number


def _in_a_folder(path: Path | None) -> Path | None:
    """Checked first, so that a slip does not cost the whole run."""
    if path is not None and not path.parent.is_dir():
        raise typer.BadParameter("Its folder does not exist.")
    return path


def positive(text: str) -> Any:
    return typer.Option(help=text, metavar="NUMBER", callback=_positive)


File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="CSV, text or Excel; - reads standard input.",
        exists=True,
        dir_okay=False,
        allow_dash=True,
    ),
]

Model = Annotated[
    str | None,
    typer.Option(metavar="NAME", help='A name, or JSON such as {"kind": "wiener", "onset": true}.'),
]
Confidence = Annotated[
    float, typer.Option(metavar="NUMBER", callback=_probability, help="The interval's probability.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]
Report = Annotated[
    Path | None,
    typer.Option(metavar="OUT.html", dir_okay=False, callback=_in_a_folder, help="Write a page of charts."),
]


def with_flags(message: str) -> str:
    """A message of the service's, with its fields spelled as this command line's flags."""

    def flag(found: re.Match[str]) -> str:
        return "--" + found[1].replace("_", "-") + (f" {found[2]}" if found[2] else "")

    # A shell would expand the bare star.
    return _NAMED_OPTION.sub(flag, message).replace(" * for all", " '*' for all")


def named_values(entries: Iterable[str], flag: str, example: str) -> dict[str, str]:
    """From the entries of a flag that is repeated, each as NAME=VALUE. A name may hold the sign too."""
    found: dict[str, str] = {}
    for entry in entries:
        name, _, value = (part.strip() for part in entry.rpartition("="))
        if not name or not value:
            raise typer.BadParameter(f"Write it as in {example}, not {entry!r}.", param_hint=flag)
        if found.setdefault(name, value) != value:
            raise typer.BadParameter(f"{name!r} is given twice. Keep one.", param_hint=flag)
    return found


def require_other_file(report: Path | None, file: Path) -> None:
    if report is not None and report.exists() and file.exists() and report.samefile(file):
        raise typer.BadParameter("It would overwrite the readings. Name another file.", param_hint="--report")
