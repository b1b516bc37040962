"""The README's walk, run as a reader would paste it."""

import json
import re
import shutil
import subprocess

import pytest

from tests.support.processes import ROOT, Service, clean_environment


@pytest.mark.skipif(shutil.which("curl") is None, reason="the walk needs curl")
@pytest.mark.parametrize("setup", ["embedded"], indirect=True)
def test_the_walk_ends_in_the_prediction_shown(setup):
    section = (ROOT / "README.md").read_text().partition("## A first prediction")[2]
    walk, shown = (re.search(f"```{kind}\n(.*?)```", section, re.S)[1] for kind in ("sh", "json"))
    with Service(setup, fresh=True) as service:
        for command in walk.replace("http://127.0.0.1:8000", service.url).split("\n\n"):
            environment = clean_environment() | {"no_proxy": "*"}
            done = subprocess.run(["sh", "-c", command], env=environment, capture_output=True, check=True)
            reply = json.loads(done.stdout)
            assert "detail" not in reply

    shown = json.loads(shown)
    assert reply["status"] == shown["status"]
    assert {name: reply["rul"][name] for name in shown["rul"]} == pytest.approx(shown["rul"], rel=0.01)
