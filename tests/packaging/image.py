"""Follows the Dockerfile without a container engine, with a temporary folder for the image's root.

What differs from a real build: the image's folders move under that root, the base image is this Python,
the step that adds the user is left out, pip compiles no bytecode, and the kernel cache starts as a copy of
the checkout's.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from numba.core.caching import UserProvidedCacheLocator

from tests.support.processes import ROOT, clean_environment

IMAGE_FOLDERS = re.compile(r"/opt/|/var/(?:lib|cache)/rulstream")
# pip would compile every module of every dependency. Python compiles the few that are imported.
NO_BYTECODE = {"PIP_COMPILE": "0"}


def instructions():
    """The Dockerfile as (keyword, argument) pairs."""
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    return [tuple(line.split(None, 1)) for line in text.splitlines() if line and not line.startswith("#")]


def run(command, folder, environment=None):
    done = subprocess.run(
        command,
        cwd=folder,
        env=(environment or clean_environment()) | NO_BYTECODE,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, f"{command} failed:\n{done.stdout}{done.stderr}"
    return done.stdout


def reuse_kernels(prefix, cache_dir=None):
    """Give an installed copy the checkout's compiled kernels, which would take it minutes to make.

    Numba takes them only where the installed source has the same hash.
    """
    (packages,) = prefix.glob("lib/*/site-packages")
    for compiled in ROOT.glob("engine/**/__pycache__/*.nb[ic]"):
        target = packages / compiled.parent.relative_to(ROOT)
        if cache_dir is not None:
            source_file = str(target.with_name("any.py"))
            target = Path(cache_dir, UserProvidedCacheLocator.get_suitable_cache_subpath(source_file))
        if target.parent.exists() or cache_dir is not None:
            target.mkdir(parents=True, exist_ok=True)
            shutil.copy(compiled, target)


class Image:
    def __init__(self, root):
        self.root = root
        self.prefix = root / "opt/rulstream"
        self.commands = {}
        (root / "bin").mkdir()
        (root / "bin/python").symlink_to(Path(sys.executable).resolve())
        for keyword, argument in instructions():
            self._follow(keyword, argument)

    def _follow(self, keyword, argument):
        moved = IMAGE_FOLDERS.sub(lambda match: f"{self.root}{match[0]}", argument)
        if keyword == "FROM":
            path = os.pathsep.join([str(self.root / "bin"), os.defpath])
            self.environment = clean_environment() | {"PATH": path}
        elif keyword == "ENV":
            pairs = shlex.split(moved.replace("$PATH", self.environment["PATH"]))
            self.environment |= dict(pair.split("=", 1) for pair in pairs)
            if "NUMBA_CACHE_DIR=" in argument:
                reuse_kernels(self.prefix, self._inside(Path(self.environment["NUMBA_CACHE_DIR"])))
        elif keyword == "WORKDIR":
            self.folder = self._inside(Path(moved))
            self.folder.mkdir(parents=True, exist_ok=True)
        elif keyword == "COPY" and argument.startswith("--from="):
            self._keep_only(*moved.split()[1:])
        elif keyword == "COPY":
            self._copy(*moved.split())
        elif keyword == "RUN" and not argument.startswith("useradd "):
            for step in argument.split("&&"):
                # These run on the developer's machine, so nothing like apt-get may get through.
                assert step.split()[0].startswith(("python", "/opt/")), f"unsafe outside a container: {step}"
            run(["sh", "-ec", moved], self.folder, self.environment)
        elif keyword in ("ENTRYPOINT", "CMD", "HEALTHCHECK"):
            self.commands[keyword] = json.loads(argument[argument.index("[") :])
        else:
            assert keyword in ("RUN", "USER", "VOLUME", "EXPOSE"), f"{keyword} is not followed yet"

    def _copy(self, *paths):
        allowed = (ROOT / ".dockerignore").read_text().splitlines()
        target = self._inside(self.folder / paths[-1])
        target.mkdir(parents=True, exist_ok=True)
        for source in paths[:-1]:
            assert f"!{Path(source).parts[0]}" in allowed, f".dockerignore hides {source}"
            if (ROOT / source).is_dir():
                ignore = shutil.ignore_patterns("__pycache__")
                shutil.copytree(ROOT / source, target, ignore=ignore, dirs_exist_ok=True)
            else:
                shutil.copy(ROOT / source, target)

    def _keep_only(self, source, target):
        """Drop the rest of the build stage, so that the final one cannot lean on it."""
        assert Path(source) == Path(target) == self.prefix
        for folder in self.prefix.parent.iterdir():
            if folder != self.prefix:
                shutil.rmtree(folder)

    def _inside(self, path):
        assert path.is_relative_to(self.root), f"{path} is not one of IMAGE_FOLDERS"
        return path
