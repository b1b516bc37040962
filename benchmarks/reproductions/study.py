"""What every reproduction needs: a page to write on, public data, and a way to follow a life.

def reproduce(page: Page) -> None:
    page.heading("Author et al. 2020", level=1)
    if lasers := page.dataset("gaas_laser"):
        predictions = follow(estimator, lasers["L101"], counts=[9, 11, 13])
        page.table(["Figure", "Paper", "Here"], rows)
        with page.plot("laser", "RUL of the laser") as (axes,):
            axes.plot(...)
"""

import csv
import io
import math
import os
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from engine.core.model import Model
from engine.core.prediction import Prediction
from engine.core.series import Floats, Series
from engine.core.threshold import Threshold
from engine.fleet.lives import past_life
from engine.fleet.prior import FleetPrior, learn
from engine.life.estimator import Estimator

_STYLE = {"font.size": 9, "axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}


class Page:
    """One paper's Markdown and plots. Nothing reaches the disk until the whole study has run."""

    def __init__(self, paper: str) -> None:
        self.paper = paper
        self.skipped: list[str] = []
        self._blocks: list[str] = []
        self._plots: dict[str, bytes] = {}

    def heading(self, title: str, level: int = 2) -> None:
        self._blocks.append(f"{'#' * level} {title}")
        if level == 1:
            self.text(f"`python -m benchmarks.reproductions {self.paper}` writes this page.")

    def text(self, paragraph: str) -> None:
        """One paragraph, wrapped afresh."""
        words = " ".join(paragraph.split())
        self._blocks.append(textwrap.fill(words, 110, break_long_words=False, break_on_hyphens=False))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """A float is given to four significant digits, and None as a dash."""
        lines = ["| " + " | ".join(map(_cell, row)) + " |" for row in (header, *rows)]
        self._blocks.append("\n".join((lines[0], "|" + "---|" * len(header), *lines[1:])))

    @contextmanager
    def plot(self, name: str, description: str, panels: int = 1) -> Iterator[list[Axes]]:
        """Yields panels side by side to draw on. The picture is `<paper>-<name>.png`."""
        drawn, small = io.BytesIO(), io.BytesIO()
        with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type, unused-ignore]
            figure = Figure(figsize=(min(2.5 + 3 * panels, 10), 3), layout="constrained")
            yield list(figure.subplots(1, panels, squeeze=False)[0])
            figure.savefig(drawn, format="png", dpi=100)
        palette = Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
        palette.save(small, "png", optimize=True)
        file = f"{self.paper}-{name}.png"
        self._plots[file] = small.getvalue()
        self._blocks.append(f"![{description}]({file})")

    def dataset(self, name: str) -> dict[str, Series]:
        """Each asset's readings in `<name>.csv`. Without that file it is empty, and the page says why."""
        folder = os.environ.get("RULSTREAM_DATASETS")
        if folder and (path := Path(folder, f"{name}.csv")).is_file():
            return _read(path)
        reason = f"it needs `{name}.csv` (columns asset, time, value) in the folder `RULSTREAM_DATASETS`."
        self.skipped.append(reason)
        self.text(f"This case was skipped: {reason}")
        return {}

    def write(self, folder: Path) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        for old in folder.glob(f"{self.paper}-*.png"):
            old.unlink()
        for file, picture in self._plots.items():
            (folder / file).write_bytes(picture)
        path = folder / f"{self.paper}.md"
        path.write_text("\n\n".join(self._blocks) + "\n", encoding="utf-8")
        return path


def follow(
    estimator: Estimator, life: Series, counts: Iterable[int], fleet: FleetPrior | None = None
) -> list[Prediction]:
    """The prediction from the first so many readings alone, for each of some increasing `counts`."""
    state, predictions = estimator.begin(fleet), []
    for count in counts:
        if not state.count <= count <= len(life):
            raise ValueError(
                f"counts must increase up to the life's {len(life)} readings, but one is {count}"
            )
        state = estimator.advance(state, life[state.count : count])
        predictions.append(estimator.predict(state))
    return predictions


def fleet_prior(model: Model[Any], lives: Iterable[Series], threshold: float | None = None) -> FleetPrior:
    """What a fleet of these rising lives teaches. With no `threshold`, each failed at its last reading."""
    past = (
        past_life([life], float(life.times[-1]), Threshold(float(life.values[-1]), False, "up"))
        if threshold is None
        else past_life([life], None, Threshold(threshold, False, "up"))
        for life in lives
    )
    return learn(model, [life for life in past if life is not None])


def by_number(life: Series) -> Series:
    """The life on a clock that counts its readings from 1."""
    return Series(np.arange(1.0, len(life) + 1), life.values)


def signed_accuracy(truth: Floats, predicted: Floats) -> float:
    """The mean of 1 - |error| / truth as the papers have it: unlike `metrics`, with no floor at 0."""
    return float(np.mean(1 - np.abs(predicted / truth - 1)))


def quantiles(predictions: Iterable[Prediction], confidence: float = 0.9) -> Floats:
    """Rows of lower ends, medians and upper ends. A prediction with no RUL gives infinities."""
    probabilities = np.array([(1 - confidence) / 2, 0.5, (1 + confidence) / 2])
    return np.array(
        [each.rul.quantile(probabilities) if each.rul else np.full(3, math.inf) for each in predictions]
    ).T


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"
    return "-" if value is None else str(value)


def _read(path: Path) -> dict[str, Series]:
    points = defaultdict(list)
    with path.open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if row["value"]:
                points[row["asset"]].append((float(row["time"]), float(row["value"])))
    return {asset: Series(*np.array(sorted(own)).T.copy()) for asset, own in points.items()}
