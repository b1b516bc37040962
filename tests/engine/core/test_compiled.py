"""Machine code kept on disk must not outlive what was built into it."""

import os
import subprocess
import sys

import pytest

CALLER = """
from engine.core.compiled import kernel
from constants import FACTOR
from helpers import shifted

@kernel
def answer(x):
    return FACTOR * shifted(x)
"""
HELPERS = "from engine.core.compiled import kernel\n@kernel\ndef shifted(x):\n    return x + {}\n"


@pytest.mark.slow
def test_a_kernel_follows_changes_to_what_it_imports(tmp_path):
    def answer():
        command = [sys.executable, "-B", "-c", "import caller; print(caller.answer(1))"]
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return int(subprocess.check_output(command, cwd=tmp_path, env=environment))

    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "constants.py").write_text("FACTOR = 2")
    (tmp_path / "helpers.py").write_text(HELPERS.format(1))
    assert answer() == 4
    assert list((tmp_path / "cache").rglob("caller.answer*.nbi"))

    (tmp_path / "constants.py").write_text("FACTOR = 3")
    assert answer() == 6
    (tmp_path / "helpers.py").write_text(HELPERS.format(10))
    assert answer() == 33


@pytest.mark.slow
def test_with_no_writable_folder_a_kernel_still_runs_and_the_mend_is_named(tmp_path):
    (tmp_path / "helpers.py").write_text(HELPERS.format(1))
    # A file in a folder's place stops root too, as permissions would not.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    environment = {**os.environ, **dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(blocked))}
    command = [sys.executable, "-B", "-c", "import helpers; print(helpers.shifted(1))"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr.count("NUMBA_CACHE_DIR")) == ("2\n", 1), done.stderr
