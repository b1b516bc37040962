"""Each benchmark's own section of docs/performance.md."""

import argparse
import os
import platform
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in (header, *rows)]
    return "\n".join((lines[0], "|" + "---|" * len(header), *lines[1:]))


def hardware() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", details.read_text()) if details.is_file() else None
    processor = named[1] if named else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"


def rewrite(section: str, text: str, page: Path = PAGE) -> None:
    """Replace what stands between the section's two marks."""
    opening, closing = f"<!-- begin {section} -->", f"<!-- end {section} -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(opening)
    _, found, after = rest.partition(closing)
    if not found:
        raise ValueError(f"{page} needs the marks {opening} and {closing}")
    page.write_text(f"{before}{opening}\n\n{text}\n\n{closing}{after}", encoding="utf-8")


def run(sections: Mapping[str, Callable[[], str]], description: str, page: Path) -> None:
    """Print the sections that the command line names, and with `--write` put them in the page."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(sections)}; all by default")
    parser.add_argument("--write", action="store_true", help=f"rewrite the figures in {page.name}")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(sections):
        parser.error(f"there is no section {', '.join(sorted(unknown))}")
    for name in options.sections or sections:
        text = sections[name]()
        print(text, end="\n\n", flush=True)
        if options.write:
            rewrite(name, text, page)
