"""Start the command, and the processes that it starts, on rulstream's own packages.

`app`, `engine` and `migrations` are common names, and a user's module of one of them may come first on the
path. Run as a module, this takes the name of the module to run and then its arguments.
"""

import runpy
import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path

from rulstream._collector import collect_rarely, skip_last_collection

_PACKAGES = ("app", "engine", "migrations")
_ROOT = Path(__file__).resolve().parents[1]


class _OwnPackages:
    """Changing `sys.path` instead would also change where every other module comes from."""

    @staticmethod
    def find_spec(name: str, *_: object, **__: object) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(_ROOT)]) if name in _PACKAGES else None


def main(module: str = "app.cli") -> None:
    sys.meta_path.insert(0, _OwnPackages)
    collect_rarely()
    try:
        runpy.run_module(module, run_name="__main__")
    finally:
        skip_last_collection()


def python_command(module: str, *arguments: str) -> list[str]:
    """In place of `python -m module`. -P keeps the working directory off the path."""
    return [sys.executable, "-P", "-m", "rulstream._launch", module, *arguments]


def require_own_engine() -> None:
    """In a user's program, their own `engine` has to stay theirs."""
    found = find_spec("engine")
    if found and found.origin and Path(found.origin).resolve() != _ROOT / "engine" / "__init__.py":
        raise ImportError(
            f"rulstream's library is in a package named `engine`, which {found.origin} hides. "
            "Rename that one, or take its folder off Python's path."
        )


if __name__ == "__main__":
    main(sys.argv.pop(1))
