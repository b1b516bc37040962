"""Plug-in models, installed as pip would leave them: a module and a dist-info folder on the path."""

import os
import shutil
import tomllib

from tests.support.processes import ROOT

EXAMPLE = ROOT / "examples" / "trend_line"

# It passes the trial at loading, and fails on a later reading.
BRITTLE = """
from typing import Literal
from trend_line import TrendLine

class Brittle(TrendLine):
    kind: Literal["brittle"] = "brittle"

    note: str = "none"
    "Any text."

    def update(self, state, readings):
        state = super().update(state, readings)
        return state if state.count < 10 else {}["oops"]
"""


def install(folder, name, entry_points, **modules):
    info = folder / f"{name}-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    sections = (
        "\n".join([f"[{group}]", *(f"{key} = {value}" for key, value in entries.items())])
        for group, entries in entry_points.items()
    )
    (info / "entry_points.txt").write_text("\n".join(sections))
    for module, source in modules.items():
        (folder / f"{module}.py").write_text(source)
    return info


def install_example(folder):
    """Gives the folder whose removal uninstalls it."""
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    info = install(folder, "trend_line", project["entry-points"])
    shutil.copy(EXAMPLE / "trend_line.py", folder)
    return info


def install_faulty(folder):
    entries = {"brittle": "brittle:Brittle", "broken": "broken:Model", "wiener": "trend_line:TrendLine"}
    install(folder, "faulty", {"rulstream.models": entries}, brittle=BRITTLE, broken="import no_such_library")


def environment_with(folder):
    return {"PYTHONPATH": f"{ROOT}{os.pathsep}{folder}"}
