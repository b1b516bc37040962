"""Rerun the papers' studies, and rewrite their pages in docs/reproductions."""

import argparse
import pkgutil
import time
from importlib import import_module
from pathlib import Path

from benchmarks import reproductions
from benchmarks.reproductions.study import Page

PAGES = Path(__file__).parents[2] / "docs" / "reproductions"


def papers() -> list[str]:
    names = (module.name for module in pkgutil.iter_modules(reproductions.__path__))
    return sorted(name for name in names if name != "study" and not name.startswith("_"))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reproductions", description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="paper", help=f"{', '.join(papers())}; all by default")
    parser.add_argument("--into", type=Path, default=PAGES, help="another folder for the pages")
    arguments = parser.parse_args()
    if unknown := set(arguments.papers) - set(papers()):
        parser.error(f"no such paper: {', '.join(sorted(unknown))}. Choose from {', '.join(papers())}.")
    for paper in arguments.papers or papers():
        page, start = Page(paper), time.monotonic()
        import_module(f"{reproductions.__name__}.{paper}").reproduce(page)
        print(f"{page.write(arguments.into)} ({time.monotonic() - start:.0f} s)")
        for reason in page.skipped:
            print(f"  skipped: {reason}")


if __name__ == "__main__":
    main()
