"""One computed part of the accuracy page."""

from collections.abc import Iterable
from pathlib import Path

from benchmarks import report
from benchmarks.reproductions.study import Page

PAGE = Path(__file__).parents[2] / "docs" / "accuracy.md"


class Section(Page):
    def replace_in(self, page: Path) -> None:
        """Pictures go in a folder of the page's name."""
        text, folder = "\n\n".join(self._blocks), page.with_suffix("")
        folder.mkdir(exist_ok=True)
        for file, picture in self._plots.items():
            (folder / file).write_bytes(picture)
            text = text.replace(f"]({file})", f"]({folder.name}/{file})")
        report.rewrite(self.paper, text, page)


def listed(items: Iterable[str]) -> str:
    return ", ".join(items) or "none"
